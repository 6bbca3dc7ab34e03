"""Groups of settings that carry their own help and limits.

They are plain dataclasses, so the science needs no validation library; settings files, their
commented template and the manual's table are all made from these declarations.
"""

import dataclasses
import math
from numbers import Real
from typing import Any


def setting(
    default: Any,
    description: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare one setting: its default, a line of help with the unit, and what it may be."""
    metadata = {"description": description, "low": low, "high": high, "choices": choices}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """Base of a group of settings; refuses values outside their declared limits.

    A choice may come in any letter case, and is kept as it was declared.
    """

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, limits = getattr(self, field.name), field.metadata
            if isinstance(value, str) and limits["choices"]:
                spelt = {choice.lower(): choice for choice in limits["choices"]}
                if value.lower() not in spelt:
                    allowed = ", ".join(map(repr, limits["choices"]))
                    raise ValueError(f"{field.name} is {value!r}, but must be one of {allowed}")
                object.__setattr__(self, field.name, spelt[value.lower()])
            if isinstance(value, Real) and not limits["low"] <= value <= limits["high"]:
                raise ValueError(
                    f"{field.name} is {value}, but must lie between "
                    f"{limits['low']:g} and {limits['high']:g}"
                )
