"""Raw radar and lidar files categorized by CloudnetPy, which is an optional extra."""

import importlib.util
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cloudeval.errors import leave_out
from cloudeval.pipeline.catalogue import Input
from cloudeval.pipeline.findings import log
from cloudeval.pipeline.sites import slug
from cloudeval.readers import read
from cloudeval.records.record import Record
from cloudeval.settings.groups import Settings

RAW_KINDS = ("radar", "lidar")
# Our kinds of file, and CloudnetPy's names for them.
_ROLES = {"radar": "radar", "lidar": "lidar", "model": "model", "radiometer": "mwr"}


def categorize_instruments(day: str, inputs: Sequence[Input], settings: Settings) -> Record | None:
    """The day's categorize record; or None, with the reason reported."""
    chosen = {}
    for kind in _ROLES:
        candidates = [item for item in inputs if item.kind == kind]
        if candidates:
            chosen[kind] = max(candidates, key=lambda item: item.info.days.get(day, 0))
    named = next(item.path for item in inputs if item.kind in RAW_KINDS)
    lacking = [kind for kind in (*RAW_KINDS, "model") if kind not in chosen]
    if lacking:
        leave_out(f"{named}: categorizing {day} needs a {' and a '.join(lacking)} file as well.")
        return None
    if importlib.util.find_spec("cloudnetpy") is None:
        leave_out(
            f"{named}: raw instrument files need CloudnetPy. Install it with "
            "'pip install \".[cloudnetpy]\"' in cloudeval's folder, or give a categorize file.",
            retry=True,
        )
        return None
    for item in inputs:
        if item.kind in RAW_KINDS and item is not chosen[item.kind]:
            leave_out(f"{item.path}: only one {item.kind} file a day can be categorized.")
    with tempfile.TemporaryDirectory(prefix="cloudeval-") as folder:
        target = Path(folder, "categorize.nc")
        try:
            _generate(chosen, target)
        except Exception as error:
            log.debug("CloudnetPy failed", exc_info=True)
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            leave_out(f"{named}: CloudnetPy could not categorize {day} ({cause}).", retry=True)
            return None
        # The radiometer's own file gives the LWP: CloudnetPy does not convert an old one's unit.
        record = read(target, settings.input, skip=("lwp", "lwp_error"))
    record.attrs["path"] = str(named)
    return record


def _generate(chosen: dict[str, Input], target: Path) -> None:
    from cloudnetpy.categorize import generate_categorize

    files: Any = {_ROLES[kind]: str(item.path) for kind, item in chosen.items()}
    # CloudnetPy tells the kind of model from the file's name, which we do not ask users to keep.
    model = chosen["model"]
    files["model"] = shutil.copy(model.path, target.with_name(f"model_{slug(model.info.model)}.nc"))
    generate_categorize(files, str(target))
