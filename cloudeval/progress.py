"""Progress as a bar on a terminal, and as a few plain lines in a log."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

log = logging.getLogger("cloudeval")
Item = TypeVar("Item")
_SECONDS_BETWEEN_LINES = 30


def tracked(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """The items, showing how far they have got if the logger 'cloudeval' is set to say so."""
    if total < 2 or not log.isEnabledFor(logging.INFO):
        yield from items
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        # Refreshing by itself takes a thread, beside which no worker can be forked.
        yield from track(items, label, total, auto_refresh=False, console=Console(stderr=True))
    else:
        last_line = time.monotonic()
        for done, item in enumerate(items, start=1):
            yield item
            if done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                log.info("%s: %d of %d", label, done, total)
                last_line = time.monotonic()
