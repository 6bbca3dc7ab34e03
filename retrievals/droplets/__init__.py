"""Cloud droplets: their number, effective radius and spectra."""
