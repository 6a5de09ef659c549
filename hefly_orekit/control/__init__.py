"""The control laws: an error in, burns out."""
