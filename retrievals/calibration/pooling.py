"""The evidence of a few weeks pooled into an estimate for each of their days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from retrievals.arrays import Array
from retrievals.calibration.evidence import Evidence
from retrievals.calibration.lidar import MULTIPLE_SCATTERING, MULTIPLE_SCATTERING_RANGE
from retrievals.constants import DECIBEL, NORMAL_QUANTILE

# All in dB, as standard deviations. What a whole day shares, and more blocks cannot lessen:
DAY_SCATTER = {"lidar": 0.1, "velocity": 0.6, "disdrometer": 0.5}
# What no number of days can lessen: for the lidar eta, for the velocity the form of the drizzle's
# spectrum, and for the disdrometer its own calibration and the drops' evaporation.
METHOD_ERROR = {"lidar": 0.5, "velocity": 0.9, "disdrometer": 0.6}
# The same for a soaked instrument's loss, which goes together with heavy drizzle's other effects.
LOSS_ERROR = {"lidar": 0.3, "velocity": 2.0, "disdrometer": 0.8}
# The losses to be expected with no evidence at all.
USUAL_RADOME_LOSS, USUAL_WINDOW_LOSS = 5.0, 2.0
# A step must stand this many errors clear, and be this large (dB) for the radar and the lidar.
STEP_SIGNIFICANCE = 4.5
RADAR_STEP, LIDAR_STEP = 1.5, 0.8
# Two kinds of evidence that lie more errors apart cannot both be right.
CONFLICT = 2.2
DWELL_DAYS = 15


class Value(NamedTuple):
    """An estimate and its standard error; NaN with no evidence."""

    value: float = math.nan
    error: float = math.nan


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
    slopes = {kind: _loss(sums[kind], LOSS_ERROR[kind]) for kind in sums}
    window = _mean_of(slopes["lidar"], Value(0, USUAL_WINDOW_LOSS))
    by_velocity = Value(
        slopes["velocity"].value + window.value, math.hypot(slopes["velocity"].error, window.error)
    )
    radome = _mean_of(slopes["disdrometer"], by_velocity, Value(0, USUAL_RADOME_LOSS))
    window, radome = (Value(max(loss.value, 0.0), loss.error) for loss in (window, radome))

    cloud, cloud_error = _dry(sums["lidar"], window, "lidar")
    lidar_parts = _between_steps(cloud, cloud_error, LIDAR_STEP)
    vapour = np.array([day.vapour for day in days])
    lidars = {
        part: _lidar(cloud, cloud_error, vapour, lidar_parts == part) for part in set(lidar_parts)
    }
    ratio, ratio_error = _dry(
        sums["velocity"], Value(radome.value - window.value, radome.error), "velocity"
    )
    ground = _dry(sums["disdrometer"], radome, "disdrometer")
    saturates = {
        part: _saturates(
            offset,
            *(
                _pooled(*series, lidar_parts == part).value
                for series in ((ratio, ratio_error), ground)
            ),
        )
        for part, offset in lidars.items()
    }
    lidar = [_doubted(lidars[part]) if saturates[part] else lidars[part] for part in lidar_parts]
    velocity = ratio + [_lidar_to_go_by(offset, lidar_factor) for offset in lidar]
    daily = {"velocity": (velocity, ratio_error), "disdrometer": ground}
    radar_parts = _between_steps(*_either(*daily.values()), RADAR_STEP)
    warmth = np.array([day.warmth for day in days])
    radars = {part: _radar(daily, warmth, radar_parts == part) for part in set(radar_parts)}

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


def _mean_of(*estimates: Value) -> Value:
    known = [estimate for estimate in estimates if estimate.error > 0]
    weight = sum(error**-2 for _, error in known)
    if not weight:
        return Value()
    return Value(sum(value / error**2 for value, error in known) / weight, weight**-0.5)


def _loss(sums: Array, method_error: float) -> Value:
    """The slope against wetness within days, on which no change of calibration can bear."""
    weight, wet, wet_squared, value, wet_value = sums[:, sums[0] > 0]
    spread = float((wet_squared - wet * wet / weight).sum())
    if spread < 1e-6:
        return Value()
    slope = float((wet_value - wet * value / weight).sum()) / spread
    return Value(slope, math.hypot(spread**-0.5, method_error))


def _dry(sums: Array, loss: Value, kind: str) -> tuple[Array, Array]:
    """Each day's offset with dry instruments, and its error; NaN with no evidence."""
    weight = np.where(sums[0] > 0, sums[0], np.nan)
    wet = sums[1] / weight
    variance = 1 / weight + DAY_SCATTER[kind] ** 2 + (wet * loss.error) ** 2
    return sums[3] / weight - loss.value * wet, np.sqrt(variance)


def _either(first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
    """Two daily series as one, in which a change from one kind to the other is no step."""
    apart = (second[0] - first[0])[np.isfinite(second[0] - first[0])]
    values = np.stack([first[0], second[0] - (np.median(apart) if len(apart) else 0)])
    weights = np.nan_to_num(np.stack([first[1], second[1]]) ** -2.0) * np.isfinite(values)
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    return np.nansum(values * weights, axis=0) / total, total**-0.5


def _between_steps(values: Array, errors: Array, least: float) -> Array:
    """Number the stretches of days between steps. A day without evidence joins the one before."""
    known = np.flatnonzero(np.isfinite(values))
    parts = np.zeros(len(values), int)
    if len(known) < 2:
        return parts
    weight = np.cumsum(errors[known] ** -2.0)
    total = np.cumsum(values[known] * errors[known] ** -2.0)
    before, after = weight[:-1], weight[-1] - weight[:-1]
    step = abs((total[-1] - total[:-1]) / after - total[:-1] / before)
    score = np.where(step > least, step / np.sqrt(1 / before + 1 / after), 0)
    if score.max() < STEP_SIGNIFICANCE:
        return parts
    at = known[score.argmax() + 1]
    earlier, later = (
        _between_steps(values[s], errors[s], least) for s in (slice(at), slice(at, None))
    )
    return np.concatenate([earlier, later + earlier[-1] + 1])


def _pooled(values: Array, errors: Array, days: Array) -> Value:
    """The weighted mean, whose error grows if the days scatter more than they should."""
    used = days & np.isfinite(values)
    if not used.any():
        return Value()
    weights = errors[used] ** -2.0
    mean = float(values[used] @ weights / weights.sum())
    excess = (values[used] - mean) ** 2 @ weights / max(used.sum() - 1, 1)
    return Value(mean, math.sqrt(max(excess, 1) / weights.sum()))


def _lidar(cloud: Array, errors: Array, vapour: Array, days: Array) -> Offset:
    value, error = _pooled(cloud, errors, days)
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
    daily: dict[str, tuple[Array, Array]], warmth: Array, days: Array
) -> tuple[Offset, float, bool]:
    """The offset from both kinds of evidence, how far apart they lie, and whether too far."""
    found = {kind: _pooled(*series, days) for kind, series in daily.items()}
    method = METHOD_ERROR | {
        "velocity": math.hypot(METHOD_ERROR["velocity"], METHOD_ERROR["lidar"])
    }
    velocity, disdrometer = (
        Value(v, math.hypot(e, method[kind])) for kind, (v, e) in found.items()
    )
    value, error = _mean_of(velocity, disdrometer)
    apart = float(np.nan_to_num(disdrometer.value - velocity.value))
    errors_apart = abs(apart) / math.hypot(velocity.error, disdrometer.error) if apart else 0.0
    if errors_apart > CONFLICT:
        # One faulty instrument is likelier than two, so the radar gets the benefit of the doubt.
        value, error = min(velocity.value, disdrometer.value, key=abs), abs(apart) / NORMAL_QUANTILE
    else:
        error *= max(errors_apart, 1)
    # Not every radar's Z is referred to 273 K, and one that is not seems to lack a little.
    margin, absorbed = NORMAL_QUANTILE * error, float(warmth[days].max()) / 2
    # A verdict must hold whichever of the two is right.
    for_verdicts = max(error, abs(value - velocity.value) / NORMAL_QUANTILE) if apart else error
    return (
        Offset(value, for_verdicts, value - absorbed - margin, value + margin),
        apart,
        errors_apart > CONFLICT,
    )
