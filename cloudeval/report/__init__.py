"""The scorecard, as self-contained HTML pages, on the console and as CSV."""
