"""A model's profiles reduced to cloud and flux."""
