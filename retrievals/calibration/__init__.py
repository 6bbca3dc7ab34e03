"""What a site's own files say about the calibration of its instruments."""
