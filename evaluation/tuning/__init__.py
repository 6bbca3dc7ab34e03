"""Fitting factors on a rain scheme's conversion and evaporation."""
