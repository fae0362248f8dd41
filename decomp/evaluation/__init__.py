"""What a given plan is worth, and why a problem has none."""
