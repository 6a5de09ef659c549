"""Users' files in, and ephemerides out. Orekit parses them."""
