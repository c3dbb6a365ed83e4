"""What must hold along the path, and not only at the burns or on arrival."""
