"""What the user wrote: keys, limits, warnings, and the files that it names."""
