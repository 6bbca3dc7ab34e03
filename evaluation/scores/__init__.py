"""Distributions, ratios and fits, each with its interval."""
