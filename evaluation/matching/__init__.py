"""Observations averaged to the windows and levels of a model."""
