"""A site's files from the Cloudnet data portal."""

import contextlib
import datetime
import io
import logging
import shutil
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cloudnet_api_client import APIClient, CloudnetAPIError
from requests import Session
from requests.adapters import HTTPAdapter, Retry

from cloudeval.errors import CloudevalError, OutputError
from cloudeval.pipeline.catalogue import checksum_of
from cloudeval.pipeline.store import locked
from cloudeval.progress import tracked
from cloudeval.records.writers import output_errors

PRODUCTS = ("categorize", "disdrometer", "weather-station")
_ATTEMPTS = 3
# The client gives up on a file after some seconds, so this many in a row mean the portal is down.
_FAILURES_IN_A_ROW = 3
_PAUSE = 0.2


@dataclass
class Fetched:
    """Files by what became of them; `failures` are lines that name a file and the cause."""

    new: list[Path] = field(default_factory=list)
    renewed: list[Path] = field(default_factory=list)
    current: list[Path] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        counts = f"{len(self.new)} new, {len(self.renewed)} renewed, {len(self.current)} up to date"
        return counts + f", {len(self.failures)} failed" * bool(self.failures)


def fetch(
    site: str,
    first_day: datetime.date,
    last_day: datetime.date,
    folder: Path,
    *,
    models: Sequence[str] = (),
    unwanted: Sequence[str] = (),
    portal: str | None = None,
    dry_run: bool = False,
) -> Fetched:
    """Bring a folder up to date with the portal: legacy files too, and all models if none is named.

    `unwanted` models are then left out. A file takes its name only once its SHA-256 is the
    portal's, and nothing is ever deleted.
    """
    if first_day > last_day:
        raise CloudevalError(f"The first day, {first_day}, is after the last, {last_day}.")
    session = Session()
    retry = Retry(
        total=_ATTEMPTS, backoff_factor=_PAUSE, status_forcelist=(429, 500, 502, 503, 504, 524)
    )
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    client = APIClient(portal, session) if portal else APIClient(session=session)
    with session, contextlib.nullcontext() if dry_run else _quiet_client():
        listed = _list_files(client, site, first_day, last_day, models)
        listed = [m for m in listed if models or not m.model or m.model.id not in unwanted]
        if dry_run or not listed:
            return _bring_up_to_date(None, listed, folder)
        with locked(folder):
            return _bring_up_to_date(client, listed, folder)


@contextlib.contextmanager
def _quiet_client() -> Iterator[None]:
    """The client logs each retry to the root logger, which would set that up to print."""
    silence = logging.NullHandler()
    logging.root.addHandler(silence)
    try:
        yield
    finally:
        logging.root.removeHandler(silence)


def _list_files(
    client: APIClient, site: str, first: datetime.date, last: datetime.date, models: Sequence[str]
) -> list[Any]:
    period: dict[str, Any] = {"site_id": site, "date_from": first, "date_to": last}
    try:
        listed = client.files(product_id=list(PRODUCTS), show_legacy=True, **period)
        # Unless models are named, the portal gives only the best one of each day.
        wanted = list(models) or [model.id for model in client.models()]
        listed += client.files(model_id=wanted, **period) if wanted else []
    except CloudnetAPIError as error:
        raise CloudevalError(f"The portal refused the request for '{site}': {error}") from error
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise CloudevalError(
            f"The portal at {client.base_url} is down or does not answer as expected "
            f"({type(error).__name__}). Try again later."
        ) from error
    # A day may have a legacy and a current file of one name, and the current one is wanted.
    by_name = {_name(meta): meta for meta in sorted(listed, key=lambda meta: not meta.legacy)}
    return [by_name[name] for name in sorted(by_name)]


def _name(meta: Any) -> str:
    return Path(meta.download_url.split("/")[-1]).name


def _bring_up_to_date(client: APIClient | None, listed: list[Any], folder: Path) -> Fetched:
    fetched, in_a_row = Fetched(), 0
    for meta in tracked(listed, len(listed), "Fetching"):
        path = folder / _name(meta)
        existed = path.is_file()
        if existed and path.stat().st_size == meta.size and checksum_of(path) == meta.checksum:
            fetched.current.append(path)
            continue
        cause = "not tried, as the portal keeps failing" if in_a_row >= _FAILURES_IN_A_ROW else ""
        cause = cause or (_download(client, meta, path) if client else "")
        if cause:
            fetched.failures.append(f"{path}: could not be fetched ({cause}).")
        else:
            (fetched.renewed if existed else fetched.new).append(path)
        in_a_row = in_a_row + 1 if cause and "checksum" not in cause and "404" not in cause else 0
    return fetched


def _download(client: APIClient, meta: Any, path: Path) -> str:
    """Download one file; returns why that failed, or nothing."""
    staging = path.parent / ".download"
    try:
        for number in range(_ATTEMPTS):
            time.sleep(_PAUSE * number)
            shutil.rmtree(staging, ignore_errors=True)
            # The client retries broken connections itself, and prints even with no progress bar.
            with contextlib.redirect_stdout(io.StringIO()):
                [downloaded] = client.download(meta, staging, progress=False)
            if checksum_of(downloaded) == meta.checksum:
                with output_errors(path):
                    downloaded.replace(path)
                return ""
    except OutputError:
        raise
    except Exception as error:
        return " ".join(f"{type(error).__name__}: {error}".split())
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return f"its checksum was wrong {_ATTEMPTS} times"
