"""What is wrong with a simulated site's instruments, and what in the sky misleads them."""

from dataclasses import dataclass

TIME_STEP = 30.0


@dataclass(frozen=True, kw_only=True)
class Faults:
    """The size of each fault. The defaults are those of sound instruments.

    Attributes:
        radar_offset: How much too high the radar reads (dB); negative is too low.
        dwell: Time over which the radar takes one spectrum (s).
        velocity_bias: Upward velocity that a tilted beam makes of a wind of 8 m s-1 (m s-1).
        drizzle_attenuation: Share of the attenuation by falling drops that is left in Z.
        dielectric_error: Share that is left in Z of the change in |K|² from 273 K to the air's
            temperature.
        lidar_factor: How many times too high the lidar reads.
        multiple_scattering: Share of the droplets' extinction that dims the lidar's beam.
        vapour_absorption: Share of the signal that 7 kg m-2 of vapour takes, near 905 nm only.
        overlap_loss: Share of the lidar's signal that is lost at 150 m; less is lost higher up.
        daylight_noise: The lidar's noise at 1 km at noon (m-1 sr-1).
        lidar_gate_offset: Gates by which the lidar's profile lies too high.
        wet_radome: Two-way loss in a soaked radome at 94 GHz (dB); it goes as the frequency.
        wet_window: Two-way loss in the lidar's soaked window (dB).
        wet_radiometer: What a soaked radiometer adds to the liquid water path (kg m-2).
        drying_time: Time in which the water on the instruments falls by a factor of e (s).
        aerosol_swelling: Aerosol backscatter goes as 1 - RH to minus this power.
        eddies: Vertical velocity of eddies that fill the boundary layer (m s-1, rms).
        shear: Change of velocity across a gate, which broadens the spectrum (s-1).
        insects: Share of the lowest kilometre's pixels that hold insects by day.
        false_droplets: Share of heavily drizzling profiles with droplet bits under the cloud.
        scud: Share of the time with a thin cloud under the warm deck.
    """

    radar_offset: float = 0.0
    dwell: float = 1.0
    velocity_bias: float = 0.0
    drizzle_attenuation: float = 0.0
    dielectric_error: float = 0.0
    lidar_factor: float = 1.0
    multiple_scattering: float = 0.7
    vapour_absorption: float = 0.0
    overlap_loss: float = 0.0
    daylight_noise: float = 0.0
    lidar_gate_offset: int = 0
    wet_radome: float = 0.0
    wet_window: float = 0.0
    wet_radiometer: float = 0.0
    drying_time: float = 900.0
    aerosol_swelling: float = 0.25
    eddies: float = 0.0
    shear: float = 0.0
    insects: float = 0.0
    false_droplets: float = 0.0
    scud: float = 0.0

    def __post_init__(self) -> None:
        for name in ("dwell", "lidar_factor", "multiple_scattering", "drying_time"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} is {getattr(self, name)}, but must be positive")
        for name in ("vapour_absorption", "overlap_loss", "insects", "false_droplets", "scud"):
            if not 0 <= getattr(self, name) <= 1:
                raise ValueError(f"{name} is {getattr(self, name)}, but is a share from 0 to 1")
        if self.dwell > TIME_STEP:
            raise ValueError(f"dwell is {self.dwell} s, but a profile lasts {TIME_STEP:g} s")


# A site at which nobody has looked after the instruments.
IMPERFECT = Faults(
    radar_offset=-2.5,
    dwell=10.0,
    drizzle_attenuation=1.0,
    dielectric_error=1.0,
    lidar_factor=1.4,
    multiple_scattering=0.75,
    vapour_absorption=0.15,
    overlap_loss=0.3,
    daylight_noise=1e-7,
    lidar_gate_offset=1,
    wet_radome=5.0,
    wet_window=2.0,
    wet_radiometer=0.6,
    aerosol_swelling=0.5,
    eddies=0.35,
    shear=0.005,
    insects=0.09,
    false_droplets=0.11,
)
