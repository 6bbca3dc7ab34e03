"""The evidence of a few weeks pooled into an estimate for each of their days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from retrievals.arrays import Array
from retrievals.calibration.evidence import Evidence
from retrievals.calibration.lidar import MULTIPLE_SCATTERING, MULTIPLE_SCATTERING_RANGE
from retrievals.calibration.series import (
    DAY_SCATTER,
    LOSS_ERROR,
    Value,
    between_steps,
    dry_offsets,
    either,
    mean_of,
    pooled,
    soaked_loss,
)
from retrievals.constants import DECIBEL, NORMAL_QUANTILE

# Errors (dB) that no number of days can lessen: for the lidar eta, for the velocity the form of
# the drizzle's spectrum, and for the disdrometer its own calibration and the drops' evaporation.
METHOD_ERROR = {"lidar": 0.5, "velocity": 0.9, "disdrometer": 0.6}
# The losses to be expected with no evidence at all.
USUAL_RADOME_LOSS, USUAL_WINDOW_LOSS = 5.0, 2.0
# The least step (dB) of the radar and of the lidar.
RADAR_STEP, LIDAR_STEP = 1.5, 0.8
# Two kinds of evidence that lie more errors apart cannot both be right.
CONFLICT = 2.2
DWELL_DAYS = 15


class Offset(NamedTuple):
    """What to add (dB), with its standard error and its 95 % bounds."""

    value: float = math.nan
    error: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    def excludes(self, offset: float) -> bool:
        return self.lower > offset or self.upper < offset


@dataclass(frozen=True)
class Assessment:
    """What the pooled evidence says of one day, in dB but for the dwell (s).

    Attributes:
        by_velocity, by_disdrometer, by_cloud: What this day alone says of radar and lidar.
        apart: The disdrometer's offset less the velocity's; 0 without both.
        conflict: They cannot both be right.
        saturates: The lidar seems to read low in cloud alone.
        radar_step, lidar_step: The instrument changed since the day before.
    """

    radar: Offset
    lidar: Offset
    radome: Value
    window: Value
    dwell: float
    by_velocity: float
    by_disdrometer: float
    by_cloud: float
    apart: float
    conflict: bool
    saturates: bool
    radar_step: bool
    lidar_step: bool


def assess(days: Sequence[Evidence], lidar_factor: float | None) -> list[Assessment]:
    """An assessment of each of some consecutive days. `lidar_factor` is the user's."""
    sums = {kind: np.array([getattr(day, kind) for day in days]).T for kind in DAY_SCATTER}
    slopes = {kind: soaked_loss(sums[kind], kind) for kind in sums}
    window = mean_of(slopes["lidar"], Value(0, USUAL_WINDOW_LOSS))
    by_velocity = Value(
        slopes["velocity"].value + window.value, math.hypot(slopes["velocity"].error, window.error)
    )
    radome = mean_of(slopes["disdrometer"], by_velocity, Value(0, USUAL_RADOME_LOSS))
    window, radome = (Value(max(loss.value, 0.0), loss.error) for loss in (window, radome))

    cloud, cloud_error = dry_offsets(sums["lidar"], window, "lidar")
    lidar_parts = between_steps(cloud, cloud_error, LIDAR_STEP)
    vapour = np.array([day.vapour for day in days])
    lidars = {
        part: _lidar(cloud, cloud_error, vapour, lidar_parts == part) for part in set(lidar_parts)
    }
    ratio, ratio_error = dry_offsets(
        sums["velocity"], Value(radome.value - window.value, radome.error), "velocity"
    )
    ground = dry_offsets(sums["disdrometer"], radome, "disdrometer")
    saturates = {
        part: _saturates(
            offset,
            *(
                pooled(*series, lidar_parts == part).value
                for series in ((ratio, ratio_error), ground)
            ),
        )
        for part, offset in lidars.items()
    }
    lidar = [_doubted(lidars[part]) if saturates[part] else lidars[part] for part in lidar_parts]
    velocity = ratio + [_lidar_to_go_by(offset, lidar_factor) for offset in lidar]
    daily = {"velocity": (velocity, ratio_error), "disdrometer": ground}
    radar_parts = between_steps(*either(*daily.values()), RADAR_STEP)
    warmth = np.array([day.warmth for day in days])
    wetness = sums["disdrometer"][1] / np.where(np.isnan(ground[0]), np.nan, sums["disdrometer"][0])
    # Whatever else steepens the slope against wetness leaves the dry offset as it is.
    unsure = math.sqrt(max(radome.error**2 - LOSS_ERROR["disdrometer"] ** 2, 0))
    radars = {
        part: _radar(daily, warmth, wetness * unsure, radar_parts == part)
        for part in set(radar_parts)
    }

    dwells = [day.dwell for day in days if math.isfinite(day.dwell)][-DWELL_DAYS:]
    dwell = float(np.median(dwells)) if dwells else math.nan
    return [
        Assessment(
            radar=radars[radar_parts[day]][0],
            lidar=lidar[day],
            radome=radome,
            window=window,
            dwell=dwell,
            by_velocity=velocity[day],
            by_disdrometer=daily["disdrometer"][0][day],
            by_cloud=cloud[day],
            apart=radars[radar_parts[day]][1],
            conflict=radars[radar_parts[day]][2],
            saturates=saturates[lidar_parts[day]],
            radar_step=bool(radar_parts[day] != radar_parts[max(day - 1, 0)]),
            lidar_step=bool(lidar_parts[day] != lidar_parts[max(day - 1, 0)]),
        )
        for day in range(len(days))
    ]


def _lidar(cloud: Array, errors: Array, vapour: Array, days: Array) -> Offset:
    value, error = pooled(cloud, errors, days)
    if math.isnan(value):
        return Offset()
    most, least = (
        math.log(MULTIPLE_SCATTERING / eta) / DECIBEL for eta in MULTIPLE_SCATTERING_RANGE
    )
    # Another's calibration on cloud has absorbed the vapour, and is none the worse for it.
    absorbed = float(vapour[days & np.isfinite(cloud)].mean())
    margin = NORMAL_QUANTILE * error
    return Offset(
        value,
        math.hypot(error, METHOD_ERROR["lidar"]),
        value + least - margin,
        value + absorbed + most + margin,
    )


def _saturates(lidar: Offset, ratio: float, by_disdrometer: float) -> bool:
    """Whether a lidar that reads low in cloud agrees with the radar in drizzle, as it stands.

    Both might be low alike, but only a disdrometer can show that.
    """
    return (
        lidar.lower > 0
        and abs(ratio) < lidar.value / 2
        and not by_disdrometer > ratio + lidar.value / 2
    )


def _doubted(lidar: Offset) -> Offset:
    """No correction. If the radar is as low, flux errs by the whole offset, not a third of it."""
    return Offset(0.0, 3 * lidar.value / NORMAL_QUANTILE, -METHOD_ERROR["lidar"], lidar.upper)


def _lidar_to_go_by(lidar: Offset, given: float | None) -> float:
    """The lidar's offset (dB) on which the radar's is built; NaN if nothing vouches for it."""
    if given is not None:
        return math.log(given) / DECIBEL
    # Where the lidar's own calibration stands, it and our evidence are about equally good.
    return lidar.value if lidar.excludes(0) else lidar.value / 2


def _radar(
    daily: dict[str, tuple[Array, Array]], warmth: Array, by_radome: Array, days: Array
) -> tuple[Offset, float, bool]:
    """The offset from both kinds of evidence, how far apart they lie, and whether too far.

    `by_radome` is the error that the radome's loss puts on each day's disdrometer, on all alike.
    """
    found = {kind: pooled(*series, days) for kind, series in daily.items()}
    wet = pooled(by_radome, daily["disdrometer"][1], days).value
    method = {
        "velocity": math.hypot(METHOD_ERROR["velocity"], METHOD_ERROR["lidar"]),
        "disdrometer": math.hypot(METHOD_ERROR["disdrometer"], wet),
    }
    velocity, disdrometer = (
        Value(v, math.hypot(e, method[kind])) for kind, (v, e) in found.items()
    )
    value, error = mean_of(velocity, disdrometer)
    apart = float(np.nan_to_num(disdrometer.value - velocity.value))
    errors_apart = abs(apart) / math.hypot(velocity.error, disdrometer.error) if apart else 0.0
    if errors_apart > CONFLICT:
        # One faulty instrument is likelier than two, so the radar gets the benefit of the doubt.
        value, error = min(velocity.value, disdrometer.value, key=abs), abs(apart) / NORMAL_QUANTILE
        possible = [velocity, disdrometer]
    else:
        error *= max(errors_apart, 1)
        possible = [Value(value, error)]
    lower = min(each.value - NORMAL_QUANTILE * each.error for each in possible)
    upper = max(each.value + NORMAL_QUANTILE * each.error for each in possible)
    # Not every radar's Z is referred to 273 K, and one that is not seems to lack a little.
    lower -= float(warmth[days].max()) / 2
    # A verdict must hold whichever of the two is right.
    for_verdicts = max(error, abs(value - velocity.value) / NORMAL_QUANTILE) if apart else error
    return (
        Offset(value, for_verdicts, lower, upper),
        apart,
        errors_apart > CONFLICT,
    )
