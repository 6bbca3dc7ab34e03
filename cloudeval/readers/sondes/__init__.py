"""Radiosondes."""
