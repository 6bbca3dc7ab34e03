"""An evaluation folder: its lock, its cache of finished days, and the hand-over of new results."""

import errno
import json
import shutil
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import BaseFileLock, FileLock, Timeout

from cloudeval.errors import CloudevalError, OutputError, warn
from cloudeval.pipeline.catalogue import file_stamp
from cloudeval.records.writers import TEMPORARY_SUFFIX, atomic, output_errors, write_text
from retrievals.arrays import Array, Fields

SUMMARY = "summary.json"
_UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder for one run. The system frees the lock of a run that dies."""
    lock = FileLock(folder / ".lock")
    try:
        with output_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
            _acquire(lock, folder)
        if not lock.is_locked:
            raise CloudevalError(
                f"{folder}: another cloudeval run is using this folder. Wait until it has finished."
            )
        yield
    finally:
        lock.release()


def _acquire(lock: BaseFileLock, folder: Path) -> None:
    try:
        # Newer filelock warns, and goes on with a plain file that no system frees.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            lock.acquire(timeout=0)
    except Timeout:
        pass
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        raise OutputError(
            f"{folder}: this file system has no locks, which keep two runs apart. Choose a folder "
            "on another one, or have it mounted with locks (on Lustre, the option flock)."
        ) from error
    if any("flock" in str(item.message) for item in caught):
        warn(
            f"{folder}: this file system has no locks, so the file .lock stands in for one. "
            "If a killed run leaves it behind, remove it."
        )


class Store:
    """The files of one evaluation. Whatever is unreadable in the cache is simply redone."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.cache = self.folder / ".cache"
        self.staging = self.cache / "staging"

    def recall(self, name: str) -> dict[str, Any]:
        try:
            return dict(json.loads((self.cache / f"{name}.json").read_text(encoding="utf-8")))
        except (*_UNREADABLE, TypeError):
            return {}

    def remember(self, name: str, content: dict[str, Any]) -> None:
        write_text(json.dumps(content), self.cache / f"{name}.json")

    def days_in(self, shelf: str) -> list[str]:
        return sorted(path.stem for path in (self.cache / shelf).glob("[0-9]*"))

    def forget(self, shelf: str, day: str) -> None:
        for path in (self.cache / shelf).glob(f"{day}.*"):
            path.unlink()

    def save_part(self, shelf: str, day: str, arrays: Fields, about: dict[str, Any]) -> None:
        text = np.frombuffer(json.dumps(about).encode(), np.uint8)
        with atomic(self.cache / shelf / f"{day}.npz") as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, about=text, **arrays)

    def about_part(self, shelf: str, day: str) -> dict[str, Any]:
        try:
            return dict(json.loads(self.part_arrays(shelf, day, ["about"])["about"].tobytes()))
        except _UNREADABLE:
            return {}

    def part_arrays(self, shelf: str, day: str, names: Collection[str]) -> dict[str, Array]:
        """Those of the named arrays that a day's part holds."""
        with (self.cache / shelf / f"{day}.npz").open("rb") as file, np.load(file) as part:
            return {name: part[name] for name in names if name in part.files}

    def sweep(self) -> None:
        """Remove what a killed run left half written."""
        shutil.rmtree(self.staging, ignore_errors=True)
        folders = [self.folder, self.folder / "products", self.cache, *self.cache.glob("*/")]
        for folder in folders:
            for path in folder.glob(f".*{TEMPORARY_SUFFIX}"):
                path.unlink(missing_ok=True)

    def results_are(self, key: str) -> bool:
        """Whether the folder holds, untouched, the results that this key stands for."""
        results = self.recall("results")
        return results.get("key") == key and all(
            file_stamp(self.folder / name) == stamp for name, stamp in results["files"].items()
        )

    def publish(self, key: str) -> None:
        """Move the staged results into place, the summary last, and drop outdated ones.

        Nothing earlier is touched until every new file is whole.
        """
        staged = [p.relative_to(self.staging) for p in self.staging.rglob("*") if p.is_file()]
        names = sorted((path.as_posix() for path in staged), key=lambda name: name == SUMMARY)
        earlier = self.recall("results").get("files", {})
        self.remember("results", {"files": {name: [] for name in (*earlier, *names)}})
        with output_errors(self.folder):
            for name in earlier.keys() - set(names):
                if (self.folder / name).resolve().is_relative_to(self.folder.resolve()):
                    (self.folder / name).unlink(missing_ok=True)
            for name in names:
                (self.folder / name).parent.mkdir(exist_ok=True)
                (self.staging / name).replace(self.folder / name)
        stamps = {name: file_stamp(self.folder / name) for name in names}
        self.remember("results", {"key": key, "files": stamps})
        shutil.rmtree(self.staging, ignore_errors=True)
