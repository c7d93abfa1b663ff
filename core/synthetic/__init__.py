"""A synthetic scene to try the tools on, with its true fractions."""
