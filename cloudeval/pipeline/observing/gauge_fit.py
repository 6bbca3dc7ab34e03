"""Fitting the disdrometer's gauge factor over all days, before any day is retrieved."""

import dataclasses

import numpy as np

from cloudeval.pipeline.catalogue import fingerprint, names_by_checksum
from cloudeval.pipeline.findings import Findings, log
from cloudeval.pipeline.observing.day import ObservedDay, with_settings
from cloudeval.pipeline.workers import Workers
from cloudeval.product.surface import from_gauge, record_cells
from cloudeval.records.merging import concatenate
from cloudeval.records.record import Record
from retrievals.ground import disdrometer, gauge
from retrievals.regrid import epoch_seconds

_KINDS = ("disdrometer", "gauge")


def _hourly_water(task: ObservedDay) -> list[list[float]]:
    records = task.load(_KINDS)
    if len(records) < len(_KINDS):
        return []
    options = dataclasses.replace(task.settings.disdrometer, gauge_factor=1.0)
    parts = []
    for record in records["disdrometer"]:
        part = Record(record.attrs)
        part.put("time", ("time",), record["time"])
        part.put("interval", ("time",), record["interval"])
        part.put("liquid", ("time",), disdrometer.liquid_flux(record, options))
        part.put("rejected", ("time",), disdrometer.rejected_flux(record, options))
        parts.append(part)
    counted = concatenate(parts)
    caught = concatenate([from_gauge(record) for record in records["gauge"]])
    return gauge.hourly_water(
        float(epoch_seconds(np.array(task.day, dtype="datetime64[D]"))),
        counted["liquid"],
        counted["rejected"],
        record_cells(counted),
        caught["lwf_surface"],
        record_cells(caught),
    ).tolist()


def with_gauge_factor(
    tasks: list[ObservedDay],
    workers: Workers,
    findings: Findings,
    memory: dict[str, list[list[float]]],
) -> tuple[list[ObservedDay], gauge.GaugeFactor | None]:
    """The tasks with the fitted factor in their settings, if they ask for one and it can be had.

    `memory` keeps each day's hourly totals between runs; it is updated.
    """
    if not tasks or not tasks[0].settings.disdrometer.fit_gauge_factor:
        return tasks, None
    settings = tasks[0].settings
    how = settings.as_dict(["input", "disdrometer"])
    keys = {t.day: fingerprint(t.day, how, names_by_checksum(t.of_kind(_KINDS))) for t in tasks}
    for stale in memory.keys() - keys.values():
        del memory[stale]
    new = [task for task in tasks if keys[task.day] not in memory]
    for task, result in workers.map(_hourly_water, new, "Comparing with the gauge", per_day=4):
        if result.value is not None and not result.findings.failures:
            memory[keys[task.day]] = result.value
    water = [hour for key in keys.values() for hour in memory.get(key, ())]
    fit = gauge.fit_gauge_factor(np.reshape(water, (-1, 2)))
    kept = f"The factor stays at {settings.disdrometer.gauge_factor:g}."
    if fit is None:
        findings.warn(
            f"A gauge factor needs {gauge.MIN_WET_HOURS} hours and {gauge.MIN_WATER:g} mm of rain "
            f"in both a disdrometer and a weather-station file. {kept}"
        )
        return tasks, None
    try:
        # Rounded, since every change of it makes every day be done again.
        options = dataclasses.replace(settings.disdrometer, gauge_factor=round(fit.factor, 2))
    except ValueError:
        findings.warn(f"A gauge factor of {fit.factor:.2g} means a broken instrument. {kept}")
        return tasks, None
    log.info("Gauge factor %.2f (95 %% interval %.2f to %.2f) from %d wet hours", *fit)
    return with_settings(tasks, dataclasses.replace(settings, disdrometer=options)), fit
