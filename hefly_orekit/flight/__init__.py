"""The formation in flight: the chief, the targets, the closed loop, errors and trim."""
