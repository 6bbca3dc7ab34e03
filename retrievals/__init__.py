"""Instrument physics: from radar, lidar, radiometer and disdrometer to cloud and drizzle."""

from retrievals.library import publish

TYPE_CHECKING = False
if TYPE_CHECKING:
    from retrievals.drizzle.z_law import flux_from_reflectivity
    from retrievals.droplets.radius import (
        bower_choularton_radius,
        droplet_number_from_aerosol,
        effective_radius,
        fouquart_radius,
        k_from_dispersion,
        moeng_curry_radius,
    )
    from retrievals.droplets.two_modes import combined_k, drizzle_radius_factor, small_mode_k
    from retrievals.physics.fall_speed import fall_speed

__all__ = [
    "bower_choularton_radius",
    "combined_k",
    "drizzle_radius_factor",
    "droplet_number_from_aerosol",
    "effective_radius",
    "fall_speed",
    "flux_from_reflectivity",
    "fouquart_radius",
    "k_from_dispersion",
    "moeng_curry_radius",
    "small_mode_k",
]

publish(
    __name__,
    formulas=("physics.fall_speed", "drizzle.z_law", "droplets.radius", "droplets.two_modes"),
    moved={
        "z_law": "drizzle.z_law",
        "fall_speed": "physics.fall_speed",
        "effective_radius": "droplets.radius",
        "drizzle_spectrum": "droplets.two_modes",
        "air": "physics.air",
        "turbulence": "physics.turbulence",
    },
)
