"""From products and model files to each day's part of the statistics."""
