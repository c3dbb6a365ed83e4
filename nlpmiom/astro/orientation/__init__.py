"""How the bodies turn, and the time scales that follow from that."""
