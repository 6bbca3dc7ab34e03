"""Disdrometers, gauges and weather stations."""
