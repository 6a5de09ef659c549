"""Shapes and invariance conditions: a chief in, offsets out."""
