"""From observation files to daily products, with the calibration that goes before."""
