"""Settings that say how to read input files."""

import codecs
from dataclasses import dataclass

from retrievals.setting import Options, setting


@dataclass(frozen=True, kw_only=True)
class InputOptions(Options):
    """How to settle what a file leaves open, and how much of it to accept."""

    date_order: str = setting(
        "ask",
        "How to read a date such as 01/02/2024 in a text file; 'ask' stops with a message.",
        choices=("ask", "day-first", "month-first"),
    )
    encoding: str = setting(
        "cp1252", "Code page of text files that are neither UTF-8, UTF-16 nor UTF-32."
    )
    max_values: int = setting(
        100_000_000, "Most values to load from one netCDF variable at a time.", low=1
    )
    max_text_bytes: int = setting(250_000_000, "Largest text file to read (bytes).", low=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            codecs.encode("", self.encoding).decode(self.encoding)
        except (LookupError, AttributeError, TypeError):
            raise ValueError(
                f"encoding is {self.encoding!r}, but must name a code page, such as 'cp1250'"
            ) from None


DEFAULT_OPTIONS = InputOptions()
