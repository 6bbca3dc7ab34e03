"""The name that a model has in results."""

import re
import unicodedata
import zlib

from cloudeval.readers.access.netcdf import NetcdfFile

_CLOUDNET_FILE_NAME = re.compile(r"\d{8}_.+_([^_]+?)(?: copy| ?\(\d+\))?")
# E3SM's source_id is that of a commit, so its case goes first.
_NAMING_ATTRIBUTES = ("model", "model_name", "model_id", "case", "source_id")
# How the source or title of a renamed Cloudnet file starts, and the name it had.
_KNOWN_MODELS = {
    r"ecmwf open": "ecmwf-open",
    r".*\bera-?5": "era5",
    r"ecmwf": "ecmwf",
    r".*gdas1": "gdas1",
    r"(.*/)?icon\b": "icon",
}
_DATE = re.compile(r"(?<!\d)\d{4}-?[01]\d-?[0-3]\d(?:[-_T]?\d[\d:]*Z?)*")
_LONGEST_NAME = 60


def model_name(file: NetcdfFile, *, by_source: bool = True) -> str:
    """From a Cloudnet file name, else from the attributes, else the file's name without dates.

    Without `by_source`, the source and title are passed over: some formats put prose there.
    """
    if parts := _CLOUDNET_FILE_NAME.fullmatch(file.path.stem):
        return safe_name(parts[1]).lower()
    if stated := next(filter(None, map(file.text, _NAMING_ATTRIBUTES)), ""):
        return safe_name(stated)
    source, title = (file.text(key).lower() if by_source else "" for key in ("source", "title"))
    for pattern, name in _KNOWN_MODELS.items():
        if re.match(pattern, source) or re.match(pattern, title):
            return name
    return safe_name(source or title or _DATE.sub("", file.path.stem)).lower()


def safe_name(text: str) -> str:
    """A model's name in characters that any file system takes."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = re.sub(r"[^\w.]+", "-", plain, flags=re.ASCII)[:_LONGEST_NAME].strip("-._") or "model"
    if len(plain) > _LONGEST_NAME or not plain.isascii():
        # What was lost may be all that tells two models apart.
        name = f"{name[: _LONGEST_NAME - 9]}-{zlib.crc32(ascii(text).encode()):08x}"
    return name
