"""What the library returns: a plan and its parts, checks, passes and explanations."""
