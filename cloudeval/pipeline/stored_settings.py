"""Our own files as input keep the settings that they were made with."""

import json
from collections.abc import Iterable
from typing import Any

from cloudeval.errors import InputError, warn
from cloudeval.records.record import Record
from cloudeval.settings.groups import Settings

RETRIEVED = ("retrieval", "disdrometer")
# These choose files or act on the statistics, so matched rows do not depend on them.
_NOT_IN_ROWS = ("max_distance", "allow_distant", "system_hours")


def stored_settings(record: Record) -> dict[str, Any]:
    try:
        return dict(json.loads(record.attrs["settings"]))
    except (KeyError, TypeError, ValueError):
        return {}


def _differences(record: Record, settings: Settings, groups: Iterable[str]) -> str:
    stored = stored_settings(record)
    return ", ".join(
        f"{group}.{name}={json.dumps(value)}"
        for group, now in settings.as_dict(groups).items()
        for name, value in stored.get(group, {}).items()
        if now.get(name, value) != value and name not in _NOT_IN_ROWS
    )


def tell_of_earlier_retrieval(record: Record, settings: Settings) -> None:
    """Warn if the file was retrieved with other settings, since those are the ones that hold."""
    if made_with := _differences(record, settings, RETRIEVED):
        warn(
            f"Some inputs were retrieved earlier with {made_with}. That holds for them, whatever "
            "this run's settings say; give the raw files to change it."
        )


def check_matched(record: Record, settings: Settings) -> None:
    """Refuse matched rows that this run's settings would not have given."""
    if made_with := _differences(record, settings, ("filter", "models", "matching")):
        raise InputError(
            f"{record.attrs['path']}: was matched with {made_with}. Give those settings with "
            "--set, or give the model's own files."
        )
    tell_of_earlier_retrieval(record, settings)
