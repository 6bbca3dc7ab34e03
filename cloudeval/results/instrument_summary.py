"""The parts of the summary that are about the instruments."""

from cloudeval.records.record import Record
from cloudeval.results.instruments import Instruments
from cloudeval.results.summary_types import Calibration, ClosureClass, Estimate
from evaluation.scores.closure import QUANTITIES
from retrievals.calibration.period import factor
from retrievals.calibration.pooling import Value
from retrievals.constants import NORMAL_QUANTILE


def _loss(loss: Value) -> Estimate:
    margin = NORMAL_QUANTILE * loss.error
    return Estimate(loss.value, max(loss.value - margin, 0.0), loss.value + margin)


def calibration_summary(instruments: Instruments) -> Calibration:
    period, applied = instruments.period, instruments.applied.values()
    radar, lidar = period.radar, period.lidar
    return {
        "radar_offset": Estimate(radar.value, radar.lower, radar.upper),
        "lidar_factor": Estimate(*map(factor, (lidar.value, lidar.lower, lidar.upper))),
        "radome_loss": _loss(period.radome),
        "window_loss": _loss(period.window),
        "dwell": period.dwell,
        "days": len(applied),
        "days_corrected": {
            "radar_offset": sum(day.radar_offset != 0 for day in applied),
            "lidar_factor": sum(day.lidar_factor != 1 for day in applied),
            "radome_loss": sum(day.radome_loss != 0 for day in applied),
            "window_loss": sum(day.window_loss != 0 for day in applied),
        },
        "steps": {
            "radar": [day for day, found in instruments.found.items() if found.radar_step],
            "lidar": [day for day, found in instruments.found.items() if found.lidar_step],
        },
        "complaints": instruments.complaints,
    }


def closure_summary(statistics: Record) -> list[ClosureClass]:
    """Light rain as a whole, and then each intensity; nothing without a closure."""
    return [
        {
            "flux_from": float(low),
            "flux_to": float(high),
            "quantities": {
                name: {
                    "samples": int(statistics["closure_samples"][row, column]),
                    "difference": Estimate(*statistics["closure_difference"][row, column].tolist()),
                    "correlation": Estimate(
                        *statistics["closure_correlation"][row, column].tolist()
                    ),
                }
                for row, name in enumerate(QUANTITIES)
            },
        }
        for column, (low, high) in enumerate(statistics.get("closure_flux", ()))
    ]
