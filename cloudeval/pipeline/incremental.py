"""Bringing a folder's days up to date, redoing only those whose ingredients have changed."""

import dataclasses
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cloudeval.pipeline.catalogue import Input, file_stamp, fingerprint
from cloudeval.pipeline.findings import Findings
from cloudeval.pipeline.matching.day import MatchedDay, ModelGrid, match_day
from cloudeval.pipeline.matching.observed_series import shared_product
from cloudeval.pipeline.matching.tables import PartInfo
from cloudeval.pipeline.observing.day import ObservedDay, make_product
from cloudeval.pipeline.store import Store
from cloudeval.pipeline.workers import Workers
from cloudeval.records.writers import write_record
from cloudeval.settings.groups import MATCHING_GROUPS, PRODUCT_GROUPS, Settings
from evaluation.rain.schemes import RainOptions
from retrievals.sky.boundaries import BaseSource

OBSERVED = "observed"


@dataclass(frozen=True)
class Product:
    """A day's product on disk, and the key of what it was made from."""

    path: Path
    key: str
    # What placed its cloud bases: "lidar", "estimate", or both.
    bases: tuple[str, ...] = ()


def _identities(inputs: Sequence[Input]) -> list[tuple[object, ...]]:
    return [item.identity for item in inputs]


def _write_product(task: ObservedDay, folder: Path) -> list[str] | None:
    """What placed the product's cloud bases; None if there is no product."""
    product = make_product(task)
    if product is None:
        return None
    write_record(product, folder / task.file_name)
    source = product["cloud_base_source"]
    found = {"lidar": source == BaseSource.LIDAR, "estimate": source > BaseSource.LIDAR}
    return [name for name, where in found.items() if where.any()]


@dataclass
class Updater:
    """Does the two steps of each day that needs them. `redone` lists those days by shelf."""

    store: Store
    workers: Workers
    findings: Findings
    force: bool = False
    dry_run: bool = False
    redone: dict[str, list[str]] = field(default_factory=dict)

    def _is_current(self, about: Mapping[str, Any], key: str) -> bool:
        if self.force or about.get("key") != key or about["retry"]:
            return False
        self.findings.add(Findings(about["failures"], about["warnings"]), quietly=True)
        return True

    def observe(self, tasks: Sequence[ObservedDay], folder: Path) -> dict[str, Product]:
        """Make the products that are not current, and give all by day."""
        products, due = {}, []
        for task in tasks:
            ingredients = task.settings.as_dict(PRODUCT_GROUPS), _identities(task.inputs)
            path = folder / task.file_name
            products[task.day] = Product(
                path, fingerprint(task.file_name, *ingredients, task.calibration)
            )
            about = self.store.recall(f"{OBSERVED}/{task.day}")
            # Change time is left out, so that a folder can be moved.
            untouched = about.get("stamp") == file_stamp(path)[:2]
            if untouched and self._is_current(about, products[task.day].key):
                products[task.day] = replace(products[task.day], bases=tuple(about["bases"]))
            else:
                due.append(task)
        self.redone[OBSERVED] = [task.day for task in due]
        if self.dry_run:
            return products
        work = partial(_write_product, folder=folder)
        for task, result in self.workers.map(work, due, "Retrieving"):
            self.findings.add(result.findings)
            product = products.pop(task.day)
            if result.value is not None:
                product = replace(product, bases=tuple(result.value))
                self._record(task.day, product, result.findings)
                # The same files may give more next time, and then the matching is due again.
                retry, failed = result.findings.retry, result.findings.failures
                key = fingerprint(product.key, failed) if retry else product.key
                products[task.day] = replace(product, key=key)
        return dict(sorted(products.items()))

    def _record(self, day: str, product: Product, findings: Findings) -> None:
        name = product.path.relative_to(self.store.folder).as_posix()
        written = {*self.store.recall(f"{OBSERVED}/{day}").get("files", ()), name}
        about = {
            "key": product.key,
            "stamp": file_stamp(product.path)[:2],
            "files": sorted(written),
            "bases": product.bases,
        }
        self.store.remember(f"{OBSERVED}/{day}", about | dataclasses.asdict(findings))

    def match(
        self,
        shelf: str,
        products: Mapping[str, Product],
        inputs: Mapping[str, Sequence[Input]],
        settings: Settings,
        unpaired: tuple[ModelGrid, ...] = (),
        runs: Mapping[str, RainOptions] | None = None,
    ) -> dict[str, PartInfo]:
        """Make the parts that are not current, and give the description of each by day."""
        runs = dict(runs or {})
        how = settings.as_dict(MATCHING_GROUPS), settings.as_published, unpaired, runs
        if not settings.models.offline:
            del how[0]["rain"]
        has_lidar = any("lidar" in product.bases for product in products.values())
        sets_aside = has_lidar and not settings.matching.estimated_base
        if sets_aside and (count := sum("estimate" in p.bases for p in products.values())):
            self.findings.warn(
                f"On {count} day(s) cloud base is only estimated. The site has lidar days, so "
                "those profiles are not evaluated; --estimated-base takes them in."
            )
        around: dict[str, dict[str, Product]] = {}
        for day, product in products.items():
            for offset in (-1, 0, 1):
                around.setdefault(str(np.datetime64(day) + offset), {})[day] = product
        parts: dict[str, PartInfo] = {}
        keys, due, pass_id = {}, [], uuid.uuid4().hex
        for day in sorted({*products, *inputs}):
            near, files = around.get(day, {}), tuple(inputs.get(day, ()))
            if not files and not unpaired:
                near = {day: products[day]}
            near_keys = [product.key for product in near.values()]
            left_out = sets_aside and any("estimate" in p.bases for p in near.values())
            keys[day] = fingerprint(day, how, left_out, near_keys, _identities(files))
            about = self.store.about_part(shelf, day)
            if self._is_current(about, keys[day]):
                parts[day] = {"key": about["key"], "tables": about["tables"]}
            else:
                paths = {name: product.path for name, product in near.items()}
                due.append(
                    MatchedDay(day, settings, paths, pass_id, files, unpaired, runs, not left_out)
                )
        self.redone[shelf] = [task.day for task in due]
        if self.dry_run:
            return parts
        for task, result in self.workers.map(match_day, due, "Matching", per_day=2):
            self.findings.add(result.findings)
            if result.value is not None:
                parts[task.day] = {"key": keys[task.day], "tables": result.value.tables}
                about = {**parts[task.day], **dataclasses.asdict(result.findings)}
                self.store.save_part(shelf, task.day, result.value.arrays, about)
        shared_product.cache_clear()
        return dict(sorted(parts.items()))

    def drop_products(self, days: Sequence[str], keep: set[Path]) -> None:
        """Delete the products that we wrote for these days, except those to keep."""
        for day in days:
            names = self.store.recall(f"{OBSERVED}/{day}").get("files", ())
            paths = {self.store.folder / name for name in names}
            for path in paths - keep:
                if path.name.endswith("_cloudeval.nc"):
                    path.unlink(missing_ok=True)
            if not paths & keep:
                self.store.forget(OBSERVED, day)
