"""Radars, lidars and radiometers."""
