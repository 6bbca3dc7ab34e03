"""The second step of a day: its models beside its observations, and its part of every statistic."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cloudeval.errors import InputError, leave_out, warn
from cloudeval.pipeline.catalogue import Input
from cloudeval.pipeline.matching import model_steps, tables
from cloudeval.pipeline.matching.day_counts import count_observations, sonde_humidity
from cloudeval.pipeline.matching.model_steps import FluxSource
from cloudeval.pipeline.matching.observed_series import (
    gridded_fields,
    observed_series,
    shared_product,
)
from cloudeval.pipeline.matching.tables import About, Table
from cloudeval.pipeline.stored_settings import check_matched, stored_settings
from cloudeval.records.overlaps import disagree
from cloudeval.records.record import Record
from cloudeval.settings.groups import Settings
from evaluation.laws.size_distributions import marshall_palmer_d0
from evaluation.matching import rows as matching
from evaluation.matching.level_fields import FIELDS
from evaluation.matching.observed_windows import FluxMethod
from evaluation.matching.rows import Observations
from evaluation.matching.same_depth import Levels
from evaluation.matching.steps import Steps
from evaluation.presets import find_preset
from evaluation.rain.schemes import RainOptions
from evaluation.scores.samples import DAY
from evaluation.tuning.response import TUNED_RUNS, response_to_factors
from retrievals.arrays import Array

# Between a model's name and that of a what-if run.
RUN_SEPARATOR = "+"
_LOWEST_CLOUD = "lowest_cloudy_level_agl"


@dataclass(frozen=True)
class ModelGrid:
    """What observations need of a model to be averaged to it on days that it does not cover."""

    name: str
    grid_length: float
    step: float
    flux_is_mean: bool
    faces: tuple[float, ...]


@dataclass(frozen=True)
class MatchedDay:
    """Everything that one day's part is made from."""

    day: str
    settings: Settings
    # The products of this day and its neighbours, by day.
    products: dict[str, Path]
    # Shared by the days that are matched together, while no product changes.
    pass_id: str
    inputs: tuple[Input, ...] = ()
    unpaired: tuple[ModelGrid, ...] = ()
    runs: dict[str, RainOptions] = field(default_factory=dict)
    use_estimated: bool = True

    def __str__(self) -> str:
        return self.day


@dataclass
class Part:
    """A day's result: its arrays, and a description of each of its tables by name."""

    arrays: dict[str, Array] = field(default_factory=dict)
    tables: dict[str, About] = field(default_factory=dict)

    def add_table(self, name: str, table: Table, description: About) -> None:
        index = len(self.tables)
        self.tables[name] = {**description, "index": index}
        self.arrays |= {f"series_{index}": table.series, f"levels_{index}": table.levels}
        if table.response is not None:
            self.arrays[f"response_{index}"] = table.response


def match_day(task: MatchedDay) -> Part:
    """Match every model of the day, and count its observations."""
    models = _load_models(task)
    reach = max([0.0, *(steps.length for *_, steps in models), *(g.step for g in task.unpaired)])
    products = _load_products(task, reach + task.settings.matching.max_window / 2)
    series = observed_series(products, task.use_estimated)
    grids = gridded_fields(products, task.use_estimated) if models or task.unpaired else []
    observations = Observations(series, grids)
    paired = Observations(observed_series([])) if task.settings.matching.unpaired else observations

    found: dict[str, list[tuple[Table, About]]] = {}
    for item, record, steps in models:
        for name, table, source in _match_model(task, item, record, steps, paired):
            found.setdefault(name, []).append((table, _describe(item, source)))
    for item in (item for item in task.inputs if item.kind == "matched"):
        found.setdefault(item.info.model, []).extend(_stored_rows(task, item))
    part = Part()
    for name, pieces in found.items():
        if pieces:
            part.add_table(name, tables.merge([table for table, _ in pieces]), pieces[0][1])

    if task.day in task.products:
        _add_unpaired(task, observations, part)
        own = products[list(task.products).index(task.day)]
        part.arrays |= count_observations(own, task.day, task.settings, task.use_estimated)
    part.arrays |= sonde_humidity(task.inputs, task.day, task.settings, series)
    return part


def _load_models(task: MatchedDay) -> list[tuple[Input, Record, Steps]]:
    loaded: list[tuple[Input, Record, Steps]] = []
    has_first_step = set()
    files = [item for item in task.inputs if item.kind == "model"]
    # A day's own file comes before the one that only ends on it.
    for item in sorted(files, key=lambda item: -item.info.days[task.day]):
        if item.info.model in has_first_step and item.info.end.startswith(f"{task.day}T00:00:00"):
            continue
        record = model_steps.load_around(item, task.day, task.settings)
        try:
            if record is None:
                continue
            record, steps = model_steps.usable_steps(item, record, task.day, task.settings)
        except InputError as error:
            leave_out(str(error))
            continue
        if len(steps.seconds) and not _contradicts(item, record, steps, loaded):
            loaded.append((item, record, steps))
            whole = all(
                np.isfinite(record[name][0]).all() for name in ("ql", "rain_flux") if name in record
            )
            if steps.seconds[0] % DAY == 0 and whole:
                has_first_step.add(item.info.model)
    return loaded


def _contradicts(
    item: Input, record: Record, steps: Steps, loaded: list[tuple[Input, Record, Steps]]
) -> bool:
    for other, its_record, its_steps in loaded:
        _, here, there = np.intersect1d(steps.seconds, its_steps.seconds, return_indices=True)
        if other.info.model == item.info.model and any(
            disagree(
                *(np.nansum(r[name][at], axis=1) for r, at in ((record, here), (its_record, there)))
            )
            for name in ("ql", "rain_flux")
            if name in record and name in its_record
        ):
            leave_out(
                f"{item.path}: holds steps of '{item.info.model}' that {other.path} holds with "
                "other values. Give two runs different model names, or choose lead times."
            )
            return True
    return False


def _load_products(task: MatchedDay, reach: float) -> list[Record]:
    if not task.products:
        return []
    start, margin = np.datetime64(task.day), np.timedelta64(int(reach), "s")
    period = [start - margin, start + 1 + margin]
    wholes = (shared_product(path, task.pass_id) for path in task.products.values())
    near = [whole.take("time", slice(*np.searchsorted(whole["time"], period))) for whole in wholes]
    # A product that was given may hold corrections that the paper's method does without.
    for product in near if task.settings.as_published else ():
        product.update(
            lwf_cloud_base=product["lwf_cloud_base_paper"], lwp=product["lwp_uncorrected"]
        )
    return near


def _levels(faces: Array, settings: Settings) -> Levels:
    return Levels(faces, settings.models.min_cloud_fraction, settings.filter)


def _match_model(
    task: MatchedDay, item: Input, record: Record, steps: Steps, observations: Observations
) -> list[tuple[str, Table, FluxSource]]:
    settings, name = task.settings, item.info.model
    own, source = model_steps.with_flux(record, name, settings)
    rows = matching.model_rows(own, steps, settings.models, settings.filter)
    cloud, levels = rows.pop(_LOWEST_CLOUD), _levels(matching.low_faces(own), settings)
    observed = matching.observed_rows(own, steps, cloud, observations, settings.matching, levels)
    if len(observations.series["seconds"]) and np.isnan(observed["window"]).all():
        warn(
            f"'{name}' and the observations hold no wind on some days, which leaves them no "
            "advection window. The setting matching.window='step' needs none."
        )
    preset = find_preset(name, settings.models.preset)
    if preset and preset.scheme == "met-office":
        flux = rows["model_lwf_cloud_base"]
        rows["model_d0_cloud_base"] = marshall_palmer_d0(np.where(flux > 0, flux, np.nan))
    results = [(name, tables.pack(rows | observed), source)]
    # Every run meets the same windows as the model, so only the scheme tells them apart.
    columns = {
        key: values for key, values in observed.items() if key.removeprefix("obs_") not in FIELDS
    }
    rained = model_steps.rained_out(own, list(task.runs.values()))
    for (run, rain), (fields, source) in zip(task.runs.items(), rained, strict=True):
        rows = matching.model_rows(fields, steps, settings.models, settings.filter)
        del rows[_LOWEST_CLOUD]
        response = response_to_factors(own, rows, rain) if run in TUNED_RUNS else None
        results.append((name + RUN_SEPARATOR + run, tables.pack(rows | columns, response), source))
    return results


def _describe(item: Input, source: FluxSource) -> About:
    return {
        "flux_source": source.label,
        "flux_note": source.note,
        "calendar": item.info.calendar or "standard",
        "simulated": item.info.simulated,
        "source": item.info.source,
    }


def _stored_rows(task: MatchedDay, item: Input) -> list[tuple[Table, About]]:
    record = model_steps.load_around(item, task.day, task.settings)
    if record is None:
        return []
    try:
        check_matched(record, task.settings)
    except InputError as error:
        leave_out(str(error))
        return []
    record = record.take("time", model_steps.on_day(record, task.day))
    source = FluxSource(record.attrs.get("flux_source", ""), record.attrs.get("flux_note", ""))
    description = _describe(item, source)
    description["simulated"] = bool(record.attrs["model_simulated"])
    description["obs_simulated"] = bool(record.attrs["obs_simulated"])
    rows = {**_as_format_2(record), **record, "time": model_steps.seconds_of(record)}
    return [(tables.pack(rows), description)]


def _as_format_2(record: Record) -> dict[str, Array]:
    """What rows of format 1 lack, from the settings that made them."""
    choice = stored_settings(record).get("matching", {}).get("cloud_base_flux", "z-law")
    observed = np.where(np.isnan(record["obs_warm_cloud"]), np.nan, 1)
    return {
        "obs_flux_method": observed * FluxMethod.named(choice),
        "obs_z_law_share": observed * (choice == "z-law"),
        "paper_status": record["obs_window_status"],
        "paper_lwf_cloud_base": record["obs_lwf_cloud_base_z_law"],
        "paper_lwp": record["obs_lwp"],
    }


def _add_unpaired(task: MatchedDay, observations: Observations, part: Part) -> None:
    for grid in task.unpaired:
        # Steps end with the day, so that every window lies inside it.
        seconds = model_steps.midnight_of(task.day) + np.arange(grid.step / 2, DAY, grid.step)
        seconds += grid.step / 2 * grid.flux_is_mean
        steps = Steps(
            seconds, np.full(len(seconds), grid.grid_length), grid.step, grid.flux_is_mean
        )
        levels = _levels(np.tile(grid.faces, (len(seconds), 1)), task.settings)
        rows = matching.unpaired_rows(steps, observations, task.settings.matching, levels)
        rows |= {"time": steps.centre, "window_offset": np.zeros(len(seconds))}
        description = About(
            flux_source="",
            flux_note="",
            calendar="standard",
            simulated=False,
            source="observations",
        )
        if len(seconds):
            part.add_table(grid.name + tables.UNPAIRED_SUFFIX, tables.pack(rows), description)


def model_grid(item: Input, settings: Settings) -> ModelGrid | None:
    """The grid of a model, from one of its files."""
    day = next(iter(item.info.days))
    every_lead = dataclasses.replace(settings.models, lead_times="all")
    settings = dataclasses.replace(settings, models=every_lead)
    record = model_steps.load_around(item, day, settings)
    if record is None:
        return None
    record, steps = model_steps.usable_steps(item, record, day, settings)
    faces = tuple(np.nanmedian(matching.low_faces(record), axis=0).round().tolist())
    grid_length = float(np.median(steps.grid_length))
    return ModelGrid(
        item.info.model, grid_length, min(steps.length, DAY), steps.flux_is_mean, faces
    )
