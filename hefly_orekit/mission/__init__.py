"""From a scenario to a result: design, the closed loop, safety, and the files."""
