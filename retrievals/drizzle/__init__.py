"""Drop size and flux of drizzle."""
