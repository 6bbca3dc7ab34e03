"""Cloudnet radar files."""

from cloudeval.readers.access.netcdf import NetcdfFile
from cloudeval.readers.building import start_record
from cloudeval.readers.request import Request
from cloudeval.records.record import Record


def is_radar(file: NetcdfFile) -> bool:
    """Whether the variables are those of a Cloudnet radar file."""
    return "Zh" in file and "range" in file


def read_radar(file: NetcdfFile, request: Request) -> Record:
    """Times and site only: the measurements are for CloudnetPy's categorization."""
    return start_record(file, "radar", request).record
