"""Disdrometers and gauges."""
