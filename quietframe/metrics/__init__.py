"""Full-reference measures."""
