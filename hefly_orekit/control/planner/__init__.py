"""The planner of `law = "planned"`: few burns that keep a box and a keep-out. `window.py` is where to start."""
