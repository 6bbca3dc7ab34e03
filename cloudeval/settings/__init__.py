"""The groups of settings, and the files that hold them."""
