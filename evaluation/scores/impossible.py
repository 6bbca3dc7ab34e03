"""Observed results that no cloud could give, and so must be an instrument's."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from evaluation.laws.scaling import ADIABATIC_GRADIENT
from retrievals.arrays import Array, Fields

# Drizzle can collect a little scud on its way down, but no more than this.
MOST_SURVIVAL, SURELY_TOO_MUCH = 1.1, 1.5
# In two hours of rain this heavy (kg m-2 s-1) at the lowest gate, the ground gets this share.
HEAVY, FEWEST_BLOCKS, LEAST_ARRIVING = 3e-5, 24, 0.05
MOST_ADIABATIC, FEWEST_WINDOWS = 3.0, 10

_AT_BASE = ("frequency_ratio_cloud_base", "mean_ratio_cloud_base", "survival_ratio")
_AT_GROUND = ("frequency_ratio_surface", "mean_ratio_surface", "survival_ratio")


class Impossible(NamedTuple):
    """The ratios that get no verdict, and why."""

    ratios: tuple[str, ...]
    reason: str


class Suspect(Enum):
    """The likely cause of too much flux at the ground, and the ratios that it spoils."""

    RADAR = "the radar probably reads low, or its radome is wet", _AT_BASE
    GROUND = "the disdrometer or gauge probably reads high", _AT_GROUND
    EITHER = "the radar probably reads low, or else the disdrometer high", _AT_BASE + _AT_GROUND


def too_much_arrives(survival: Array, suspect: Suspect) -> list[Impossible]:
    """From the observed share that reaches the ground, with its bounds."""
    if not (survival[0] > SURELY_TOO_MUCH or survival[1] > MOST_SURVIVAL):
        return []
    cause, ratios = suspect.value
    fact = f"{100 * survival[0]:.0f} % of the observed flux at base reaches the ground"
    return [Impossible(ratios, f"{fact}: {cause}.")]


def nothing_arrives(closure_blocks: Array) -> list[Impossible]:
    aloft, ground = closure_blocks[closure_blocks[:, -1, 0] > HEAVY, -1].T
    if len(aloft) < FEWEST_BLOCKS or ground.sum() > LEAST_ARRIVING * aloft.sum():
        return []
    reason = (
        "Rain in the lowest gate hardly shows at the ground: the disdrometer is probably blind."
    )
    return [Impossible(_AT_GROUND, reason)]


def too_much_water(obs_rows: Fields) -> list[Impossible]:
    depth = obs_rows["obs_cloud_top_height_agl"] - obs_rows["obs_cloud_base_height_agl"]
    judged = (obs_rows["obs_warm_cloud"] == 1) & (obs_rows["obs_single_layer"] == 1)
    judged &= np.isfinite(depth + obs_rows["obs_lwp"]) & (obs_rows["obs_estimated_base"] != 1)
    adiabatic = (ADIABATIC_GRADIENT / 2 * depth[judged] ** 2).sum()
    if (
        judged.sum() < FEWEST_WINDOWS
        or obs_rows["obs_lwp"][judged].sum() < MOST_ADIABATIC * adiabatic
    ):
        return []
    reason = "The observed LWP is far more than such cloud holds: the radiometer is probably wet."
    return [Impossible(("lwp_mean_ratio", "lwp_frequency_ratio"), reason)]
