"""Model output."""
