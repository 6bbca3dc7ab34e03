"""The first pass over the days: their evidence on the instruments, pooled into corrections."""

import dataclasses
from typing import NamedTuple

from cloudeval.pipeline.catalogue import fingerprint, names_by_checksum
from cloudeval.pipeline.findings import Findings
from cloudeval.pipeline.observing.day import ObservedDay, gather_day
from cloudeval.pipeline.observing.gauge_fit import with_gauge_factor
from cloudeval.pipeline.workers import Workers
from retrievals.calibration.evidence import Evidence
from retrievals.calibration.history import assessments, corrections_by_day
from retrievals.calibration.period import complaints, over_period
from retrievals.ground.gauge import GaugeFactor


class Memory(NamedTuple):
    """What each day gave, under a digest of its ingredients; kept between runs."""

    gauge: dict[str, list[list[float]]]
    evidence: dict[str, list[float]]


def calibrated(
    tasks: list[ObservedDay],
    workers: Workers,
    findings: Findings,
    memory: Memory | None = None,
    *,
    dry_run: bool = False,
) -> tuple[list[ObservedDay], GaugeFactor | None]:
    """The tasks with their corrections, and the gauge factor if one was fitted."""
    memory = memory or Memory({}, {})
    tasks, gauge_fit = with_gauge_factor(tasks, workers, findings, memory.gauge)
    with_radar = [task for task in tasks if task.of_kind(("categorize", "radar"))]
    if not with_radar:
        return tasks, gauge_fit
    settings = tasks[0].settings
    evidence = dict.fromkeys((task.day for task in with_radar), Evidence())
    is_off = settings.calibration.mode == "off"
    if not is_off:
        evidence |= _gathered(with_radar, workers, memory.evidence, dry_run)
    given = settings.retrieval
    corrections = corrections_by_day(evidence, given.lidar_factor, settings.calibration)
    applied = [corrections[day].overruled_by(given) for day in evidence]
    found = over_period(list(assessments(evidence, given.lidar_factor).values()))
    for complaint in complaints(found, applied, given):
        findings.warn(complaint)
    return [
        dataclasses.replace(
            task, corrections=corrections[task.day], evidence=None if is_off else evidence[task.day]
        )
        if task.day in evidence
        else task
        for task in tasks
    ], gauge_fit


def _gathered(
    tasks: list[ObservedDay], workers: Workers, memory: dict[str, list[float]], dry_run: bool
) -> dict[str, Evidence]:
    settings = tasks[0].settings
    how = settings.as_dict(["input", "disdrometer"]), settings.calibration.drying_time
    radar = settings.retrieval.dwell, settings.retrieval.beam_width
    keys = {t.day: fingerprint(t.day, how, radar, names_by_checksum(t.inputs)) for t in tasks}
    for stale in memory.keys() - keys.values():
        del memory[stale]
    known = {day: memory[key] for day, key in keys.items() if key in memory}
    new = [task for task in tasks if task.day not in known and not dry_run]
    for task, result in workers.map(gather_day, new, "Calibrating"):
        if result.value is not None:
            known[task.day] = result.value.numbers()
            if not result.findings.retry:
                memory[keys[task.day]] = known[task.day]
    return {day: Evidence.from_numbers(numbers) for day, numbers in known.items()}
