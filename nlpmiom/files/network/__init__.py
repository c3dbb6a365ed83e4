"""Reading a ground network: its stations, their horizon masks and the booked contacts."""
