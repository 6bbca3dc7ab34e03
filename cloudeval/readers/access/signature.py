"""What a file's first bytes say: whether it is netCDF, and whether it is all there."""

import math
import os
from pathlib import Path
from typing import BinaryIO

from cloudeval.errors import InputError

HEAD_BYTES = 65536
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def read_bytes(path: Path, count: int) -> bytes:
    """Up to `count` bytes from the start of a regular file."""
    try:
        if path.is_dir():
            os.scandir(path).close()
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is a pipe or a device. Save its content to a file.")
        with path.open("rb") as stream:
            return stream.read(min(count, path.stat().st_size))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from error


def is_netcdf(head: bytes) -> bool:
    """Whether a file that starts with `head` claims to be netCDF, of any version."""
    return head.startswith(_CLASSIC) or any(head.startswith(_HDF5, at) for at in _HDF5_OFFSETS)


def check_length(path: Path) -> None:
    """Refuse a netCDF-3 file shorter than its header promises: the library would read zeros.

    HDF5 makes the same check itself.
    """
    size = path.stat().st_size
    with path.open("rb") as stream:
        magic = stream.read(4)
        if magic not in _CLASSIC:
            return
        try:
            promised = _ClassicHeader(stream, magic[3], size).promised_length()
        except (EOFError, LookupError):
            raise InputError(
                f"{path}: the netCDF header is cut off or damaged. Copy or download the file again."
            ) from None
    if size < promised:
        raise InputError(
            f"{path}: the file is cut off: it has {size:,} of the {promised:,} bytes that its "
            "header declares. Copy or download it again."
        )


class _ClassicHeader:
    """A walk through the header of the classic, 64-bit offset and 64-bit data formats."""

    def __init__(self, stream: BinaryIO, version: int, size: int) -> None:
        self._stream = stream
        self._size = size
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def promised_length(self) -> int:
        records = self._count()
        if records == 256**self._count_bytes - 1:  # A streamed file does not state its length.
            records = 0
        lengths = []
        for _ in self._list():
            self._skip(self._count())
            lengths.append(self._count())
        self._skip_attributes()

        ends, record_slabs = [0], []
        for _ in self._list():
            self._skip(self._count())
            shape = [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            slab = _TYPE_BYTES[self._integer(4)] * math.prod(filter(None, shape))
            self._count()
            start = self._integer(self._offset_bytes)
            if shape and shape[0] == 0:
                record_slabs.append((start, slab))
            else:
                ends.append(start + slab)
        if records:
            padded = len(record_slabs) > 1
            stride = sum(slab + padded * (-slab % 4) for _, slab in record_slabs)
            ends += [start + (records - 1) * stride + slab for start, slab in record_slabs]
        return max(ends)

    def _integer(self, width: int) -> int:
        raw = self._stream.read(width)
        if len(raw) < width:
            raise EOFError
        return int.from_bytes(raw, "big")

    def _count(self) -> int:
        return self._integer(self._count_bytes)

    def _list(self) -> range:
        self._integer(4)
        return range(self._count())

    def _skip(self, length: int) -> None:
        if self._stream.tell() + length > self._size:
            raise EOFError
        self._stream.seek(length + -length % 4, os.SEEK_CUR)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            self._skip(_TYPE_BYTES[self._integer(4)] * self._count())
