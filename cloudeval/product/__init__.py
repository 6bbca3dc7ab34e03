"""One day's observations made into the daily product."""
