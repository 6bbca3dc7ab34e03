"""Named arrays, the table of their variables, and joining and writing them."""
