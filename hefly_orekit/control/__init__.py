"""The linear model, the laws and their solvers: arrays in, arrays out."""
