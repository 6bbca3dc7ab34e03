"""The table of readers, and the choice among them by a file's content."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cloudeval.errors import InputError, UnknownFileError
from cloudeval.readers.access.netcdf import NetcdfFile, open_netcdf
from cloudeval.readers.access.signature import HEAD_BYTES, is_netcdf, read_bytes
from cloudeval.readers.access.table import find_header
from cloudeval.readers.access.text import decode
from cloudeval.readers.building import RECORD_MARK
from cloudeval.readers.ground.disdrometer import is_disdrometer, read_disdrometer
from cloudeval.readers.ground.gauge import is_gauge, read_gauge
from cloudeval.readers.ground.joss_waldvogel import is_joss_waldvogel, read_joss_waldvogel
from cloudeval.readers.models.column import read_model
from cloudeval.readers.models.layout import is_cloudnet_model, matching_map
from cloudeval.readers.own import FILE_TYPE, read_result, read_saved_record
from cloudeval.readers.profilers import instruments
from cloudeval.readers.profilers.categorize import is_categorize, read_categorize
from cloudeval.readers.profilers.radar import is_radar, read_radar
from cloudeval.readers.request import Request
from cloudeval.readers.sondes.ascents import is_arm_sonde, is_wyoming, read_arm_sonde, read_wyoming
from cloudeval.readers.sondes.igra import is_igra, read_igra
from cloudeval.records.record import Record


class NetcdfReader(NamedTuple):
    """A reader, the values of `cloudnet_file_type` that it takes, and its test of other files."""

    read: Callable[[NetcdfFile, Request], Record]
    cloudnet_types: tuple[str, ...]
    recognises: Callable[[NetcdfFile], bool]


class TextReader(NamedTuple):
    """A reader, and its test of a file's first lines."""

    read: Callable[[Path, Request], Record]
    recognises: Callable[[list[str]], bool]


NETCDF_READERS = (
    NetcdfReader(read_categorize, ("categorize",), is_categorize),
    NetcdfReader(read_disdrometer, ("disdrometer",), is_disdrometer),
    NetcdfReader(instruments.read_drizzle, ("drizzle",), instruments.is_drizzle),
    NetcdfReader(read_arm_sonde, (), is_arm_sonde),
    NetcdfReader(read_radar, ("radar",), is_radar),
    NetcdfReader(instruments.read_lidar, ("lidar",), instruments.is_lidar),
    NetcdfReader(read_model, ("model",), is_cloudnet_model),
    NetcdfReader(instruments.read_radiometer, ("mwr", "mwr-single"), instruments.is_radiometer),
    NetcdfReader(read_gauge, ("weather-station", "rain-gauge"), is_gauge),
)
TEXT_READERS = (
    TextReader(read_joss_waldvogel, lambda lines: bool(find_header(lines, is_joss_waldvogel))),
    TextReader(read_wyoming, lambda lines: bool(find_header(lines, is_wyoming))),
    TextReader(read_igra, is_igra),
)
_NETCDF_SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ")


def read_by_content(path: Path, request: Request) -> Record:
    """Hand a file to the reader that recognises it."""
    head = read_bytes(path, HEAD_BYTES)
    if not head:
        raise InputError(f"{path}: the file is empty. Copy or download it again, or remove it.")
    if is_netcdf(head):
        with open_netcdf(path, request.options) as file:
            return _netcdf_reader(file, request)(file, request)

    text = decode(head, request.options)
    for reader in TEXT_READERS:
        if reader.recognises(text.split("\n")):
            return reader.read(path, request)
    if path.suffix.lower() in _NETCDF_SUFFIXES:
        content = "a web page (HTML), not" if text.lstrip().startswith("<") else "not"
        raise InputError(f"{path}: this is {content} a netCDF file. Copy or download it again.")
    if head.startswith(_ARCHIVES):
        raise UnknownFileError(f"{path}: an archive or a workbook. Unpack it, or save it as CSV.")
    raise UnknownFileError(
        f"{path}: of no known kind. Give netCDF, a Joss-Waldvogel table with columns n1 to n20, "
        "or a Wyoming or IGRA2 sounding."
    )


def _netcdf_reader(file: NetcdfFile, request: Request) -> Callable[[NetcdfFile, Request], Record]:
    if file.text(FILE_TYPE):
        return read_result
    if file.text(RECORD_MARK):
        return read_saved_record
    if declared := file.text("cloudnet_file_type").lower():
        for reader in NETCDF_READERS:
            if declared in reader.cloudnet_types:
                return reader.read
        raise UnknownFileError(
            f"{file.path}: a Cloudnet {declared!r} file, which cloudeval has no use for. "
            "Give the categorize file."
        )
    for reader in NETCDF_READERS:
        if reader.recognises(file):
            return reader.read
    if matching_map(file, request.maps):
        return read_model
    raise UnknownFileError(
        f"{file.path}: a netCDF file of no known kind. If it is a model's column, describe its "
        "variables in a model map."
    )
