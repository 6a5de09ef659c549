"""A run from end to end, its summary and its files."""
