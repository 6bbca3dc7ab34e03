"""The one way into each container, where each kind of fault is mended once."""
