"""Element types, Kepler's equation, secular J2 and RTN geometry, in numpy.

Bare arrays are SI and end in an axis of six: elements (a, e, i, Ω, ω, M) or a state (position, velocity).
"""
