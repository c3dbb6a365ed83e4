"""What perturbs an orbit: the air, a gravity field, and the other bodies."""
