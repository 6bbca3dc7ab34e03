"""What a disdrometer and a radiosonde would report on a simulated day."""

import numpy as np

from retrievals.arrays import Array
from retrievals.physics.air import relative_humidity
from retrievals.physics.fall_speed import fall_speed
from retrievals.simulation.day import SimulatedDay

# The Parsivel's class widths, and the size of its laser sheet (m).
_DIAMETER_WIDTHS = np.repeat([0.125, 0.25, 0.5, 1, 2, 3], [10, 5, 5, 5, 5, 2]) * 1e-3
_SPEED_WIDTHS = np.repeat([0.1, 0.2, 0.4, 0.8, 1.6, 3.2], [10, 5, 5, 5, 5, 2])
_SHEET_LENGTH, _SHEET_WIDTH = 0.18, 0.03
_BLIND_CLASSES = 2
_PROFILES_PER_RECORD = 2
_RECORD_LENGTH = 60.0


def disdrometer_counts(day: SimulatedDay, seed: int) -> dict[str, Array]:
    """A Parsivel's records of a minute each, stamped at their ends, with counting noise."""
    random = np.random.default_rng(seed)
    diameter = np.cumsum(_DIAMETER_WIDTHS) - _DIAMETER_WIDTHS / 2
    area = _SHEET_LENGTH * (_SHEET_WIDTH - diameter / 2)
    edges, flux = day.truth["surface_diameter_edges"], day.truth["surface_number_flux"]
    records = len(flux) // _PROFILES_PER_RECORD
    flux = flux[: records * _PROFILES_PER_RECORD].reshape(records, _PROFILES_PER_RECORD, -1).mean(1)
    classes = np.append(0, np.cumsum(_DIAMETER_WIDTHS))
    overlap = np.minimum(edges[1:, None], classes[1:]) - np.maximum(edges[:-1, None], classes[:-1])
    drops = random.poisson(
        flux @ (overlap.clip(0) / np.diff(edges)[:, None]) * area * _RECORD_LENGTH
    )
    drops[:, :_BLIND_CLASSES] = 0
    counts = np.zeros((records, len(diameter), len(_SPEED_WIDTHS)), np.int16)
    speed_class = np.searchsorted(np.cumsum(_SPEED_WIDTHS), fall_speed(diameter))
    counts[:, np.arange(len(diameter)), speed_class] = drops
    return {
        "seconds": _RECORD_LENGTH * np.arange(1, records + 1),
        "counts": counts,
        "diameter": diameter,
        "diameter_width": _DIAMETER_WIDTHS,
        "velocity": np.cumsum(_SPEED_WIDTHS) - _SPEED_WIDTHS / 2,
        "velocity_width": _SPEED_WIDTHS,
        "area": area,
    }


def sonde_ascent(day: SimulatedDay, hour: int, seed: int) -> dict[str, Array]:
    """An ascent from the site, with the humidity error of one sensor."""
    air = day.categorize
    height = float(air["altitude"]) + np.arange(0.0, 6000.0, 20.0)
    pressure, temperature, humidity = (
        np.interp(height, air["model_height"], air[name][hour])
        for name in ("pressure", "temperature", "q")
    )
    error = np.random.default_rng(seed).normal(0, 0.02)
    saturation = np.minimum(relative_humidity(pressure, temperature, humidity) + error, 1)
    return {"height": height, "pressure": pressure, "temperature": temperature, "rh": saturation}
