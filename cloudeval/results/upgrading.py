"""A summary of format 1, in today's shape."""

import math

from cloudeval.results import verdicts
from cloudeval.results.summary_types import Summary, ratios_of
from cloudeval.results.timeline import failures_by_day
from evaluation.matching.observed_windows import FluxMethod


def upgrade(summary: Summary) -> None:
    """Say what was left unsaid: by which method it was judged, and with sampling error only."""
    by_lidar = summary["settings"]["matching"]["cloud_base_flux"] == "radar-lidar"
    method = FluxMethod.RADAR_LIDAR if by_lidar else FluxMethod.Z_LAW
    summary["intervals"] = verdicts.SAMPLING_ONLY
    summary["failed_days"] = failures_by_day(summary["left_out"])
    summary["quicklooks"], summary["drift"] = {}, {}
    for model in summary["models"].values():
        model["subject"] = verdicts.subject_of(model["flux_source"])
        model["observed_flux"] = verdicts.METHOD_WORDS[method] if model["steps"]["obs"] else ""
        model["estimated_base"], model["spells"] = False, math.nan
        model["verdicts"] = {
            name: {
                "ratio": ratio,
                "verdict": verdicts.judge(ratio),
                "sampling_only": ratio,
                "dominant_error": "",
                "withheld": "",
            }
            for name, ratio in ratios_of(model).items()
        }
        model["verdict"] = verdicts.sentences(model, summary["reference"])
