"""The versions that output files record."""

__version__ = "0.2.0"

# Rises when the layout of a written file changes; older layouts must still open.
FORMAT_VERSION = 2

# Rises when a change to the code alters any number, so that stored days are redone.
METHOD_VERSION = 2
