"""The values of netCDF-4 variables, packed and unpacked outside the netCDF library.

Its zlib would take a third of the time of a retrieval. libdeflate reads the same format six times
as fast, and ISA-L writes it six times as fast, so the files are ordinary ones.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import deflate
import h5py
import numpy as np
from isal import isal_zlib

from retrievals.arrays import Array

_SHUFFLE, _DEFLATE = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
# With fewer values in a chunk, a loop in Python costs more than it saves.
_SMALLEST_CHUNK = 10_000

_Part = tuple[slice, ...]


class ChunkReader(contextlib.ExitStack):
    """Reads from a netCDF-4 file that the netCDF library has open too. Use it in a `with`."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        # As a file object, so that neither library meets the other's lock.
        self._stream = self.enter_context(path.open("rb"))

    @functools.cached_property
    def _file(self) -> h5py.File:
        return self.enter_context(h5py.File(self._stream))

    def read(self, name: str, spans: Sequence[range]) -> Array | None:
        """A block of a variable; None unless it lies in large chunks that are plainly deflated.

        Raises:
            OSError: A chunk is damaged.
        """
        return _Stored(self._file, name).read(spans)


def write_values(path: Path, groups: Mapping[str, Mapping[str, Array]]) -> None:
    """Fill the variables that netCDF has defined, by group and name, each from its start.

    Those in chunks must be shuffled and deflated. A chunk of NaN alone is left out.
    """
    with h5py.File(path, "r+") as file:
        for where, variables in groups.items():
            group = file[where]
            for name, values in variables.items():
                if values.size:
                    _Stored(group, name).write(values)


class _Stored:
    """A netCDF variable as HDF5 holds it. One that is not in chunks counts as a single chunk."""

    def __init__(self, group: h5py.Group, name: str) -> None:
        # netCDF renames a variable if a dimension has taken its name.
        renamed = f"_nc4_non_coord_{name}".encode()
        stored_as = renamed if group.id.links.exists(renamed) else name.encode()
        self.id = h5py.h5d.open(group.id, stored_as)
        self.dtype, layout = self.id.dtype, self.id.get_create_plist()
        self.filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
        self.chunk_shape = layout.get_chunk() if self.filters else self.id.shape

    @functools.cached_property
    def fill(self) -> np.generic:
        return h5py.Dataset(self.id).fillvalue

    def write(self, values: Array) -> None:
        missing = np.isnan(values) if self.dtype.kind == "f" else None
        for corner, in_chunk, in_values in self._tiles([range(size) for size in values.shape]):
            if missing is not None and missing[in_values].all():
                continue
            part = values[in_values]
            if part.shape == self.chunk_shape:
                chunk = np.asarray(part, self.dtype, order="C")
            else:
                chunk = np.full(self.chunk_shape, self.fill, self.dtype)
                chunk[in_chunk] = part
            if self.filters:
                self.id.write_direct_chunk(corner, isal_zlib.compress(_shuffled(chunk), 1))
            else:
                # In the file's own type, or HDF5 would cut each character short for a final null.
                self.id.write(h5py.h5s.ALL, h5py.h5s.ALL, chunk, self.id.get_type())

    def read(self, spans: Sequence[range]) -> Array | None:
        if (
            self.filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE])
            or math.prod(self.chunk_shape) < _SMALLEST_CHUNK
            # Along an unlimited dimension, a variable may be shorter than netCDF says.
            or any(span.stop > size for span, size in zip(spans, self.id.shape, strict=True))
        ):
            return None
        block = np.empty([len(span) for span in spans], self.dtype)
        for corner, in_chunk, in_block in self._tiles(spans):
            info = self.id.get_chunk_info_by_coord(corner)
            if info.byte_offset is None:
                block[in_block] = self.fill
            elif info.filter_mask:
                return None
            elif block.shape == self.chunk_shape and corner == tuple(s.start for s in spans):
                return self._chunk(corner)
            else:
                block[in_block] = self._chunk(corner)[in_chunk]
        return block

    def _chunk(self, corner: tuple[int, ...]) -> Array:
        size = math.prod(self.chunk_shape) * self.dtype.itemsize
        content = _inflated(self.id.read_direct_chunk(corner)[1], size)
        if _SHUFFLE in self.filters:
            content = _unshuffled(content, self.dtype.itemsize)
        return content.view(self.dtype).reshape(self.chunk_shape)

    def _tiles(self, spans: Sequence[range]) -> Iterator[tuple[tuple[int, ...], _Part, _Part]]:
        """The corner of each chunk that a block touches, and their overlap as a part of each."""
        for sides in itertools.product(*map(_overlaps, self.chunk_shape, spans)):
            corner, in_chunk, in_block = zip(*sides, strict=True) if sides else ((), (), ())
            yield corner, in_chunk, in_block


def _overlaps(length: int, span: range) -> Iterator[tuple[int, slice, slice]]:
    for edge in range(span.start - span.start % length, span.stop, length):
        start, stop = max(edge, span.start), min(edge + length, span.stop)
        yield edge, slice(start - edge, stop - edge), slice(start - span.start, stop - span.start)


def _shuffled(chunk: Array) -> Array:
    """The first bytes of all values, then the second, and so on."""
    words = chunk.view(f"<u{chunk.itemsize}")
    planes = np.empty((chunk.itemsize, *chunk.shape), np.uint8)
    for byte in range(chunk.itemsize):
        planes[byte] = words >> 8 * byte
    return planes


def _unshuffled(content: Array, size: int) -> Array:
    """The inverse of `_shuffled`, for values of `size` bytes."""
    planes = content.reshape(size, -1)
    # The higher bytes of counts and flags are all zero.
    while len(planes) > 1 and not planes[-1].max():
        planes = planes[:-1]
    words = planes[-1].astype(f"<u{size}")
    for plane in planes[-2::-1]:
        words <<= 8
        words |= plane
    return words


def _inflated(packed: bytes, size: int) -> Array:
    try:
        content = deflate.zlib_decompress(packed, size)
    except deflate.DeflateError as error:
        raise OSError("a chunk cannot be decompressed") from error
    if len(content) != size:
        raise OSError("a chunk is too short")
    return np.frombuffer(content, np.uint8)
