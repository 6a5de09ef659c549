"""Users' orbit files. Each format is a module, listed in `reading.READERS`."""
