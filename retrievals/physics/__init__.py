"""Air, fall speed, scattering and turbulence: what every retrieval rests on."""
