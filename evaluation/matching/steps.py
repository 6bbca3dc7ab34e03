"""The times that a model's steps stand for."""

from dataclasses import dataclass

from retrievals.arrays import Array


@dataclass(frozen=True)
class Steps:
    """A model's time stamps, grid length (m) and step (s)."""

    seconds: Array
    grid_length: Array
    length: float
    # Fluxes that are means since the last stamp belong to the middle of the step.
    flux_is_mean: bool = False
    # From each stamp to the middle of its step (s), where time bounds say so.
    offset: Array | None = None

    @property
    def centre(self) -> Array:
        if self.offset is not None:
            return self.seconds + self.offset
        return self.seconds - (self.length / 2 if self.flux_is_mean else 0)
