"""Orekit behind numpy arrays. The only package that touches Java."""
