"""Drop spectra from airborne probes."""
