"""Published laws of drop size and of drizzle against cloud water."""
