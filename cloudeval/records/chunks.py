"""The compressed chunks of netCDF-4 variables, packed and unpacked outside the netCDF library.

Its zlib would take a third of the time of a retrieval. libdeflate reads the same format six times
as fast, and ISA-L writes it six times as fast, so the files are ordinary ones.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import deflate
import h5py
import numpy as np
from isal import isal_zlib

from retrievals.arrays import Array

_SHUFFLE, _DEFLATE = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
# With fewer values in a chunk, a loop in Python costs more than it saves.
_SMALLEST_CHUNK = 10_000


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
        return _read_chunks(dataset_of(self._file, name), spans)


def dataset_of(group: h5py.Group, name: str) -> h5py.Dataset:
    """The HDF5 dataset of a netCDF variable, which is renamed if a dimension has taken its name."""
    renamed = f"_nc4_non_coord_{name}"
    return group[renamed if renamed in group else name]


def write_chunks(dataset: h5py.Dataset, values: Array) -> None:
    """Fill a shuffled and deflated dataset from its start; chunks of NaN alone are left out."""
    shape, dtype, fill = dataset.chunks, dataset.dtype, dataset.fillvalue
    for corner, in_chunk, in_values in _tiles(shape, [range(size) for size in values.shape]):
        chunk = np.full(shape, fill, dtype)
        chunk[in_chunk] = values[in_values]
        if not (dtype.kind == "f" and np.isnan(chunk).all()):
            planes = chunk.reshape(-1, 1).view(np.uint8).T
            dataset.id.write_direct_chunk(corner, isal_zlib.compress(planes.copy(), 1))


def _read_chunks(dataset: h5py.Dataset, spans: Sequence[range]) -> Array | None:
    layout, shape, dtype = dataset.id.get_create_plist(), dataset.chunks, dataset.dtype
    filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
    if (
        filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE])
        or math.prod(shape) < _SMALLEST_CHUNK
        # Along an unlimited dimension, a variable may be shorter than netCDF says.
        or any(span.stop > size for span, size in zip(spans, dataset.shape, strict=True))
    ):
        return None
    block, fill = np.empty([len(span) for span in spans], dtype), dataset.fillvalue
    for corner, in_chunk, in_block in _tiles(shape, spans):
        if dataset.id.get_chunk_info_by_coord(corner).byte_offset is None:
            block[in_block] = fill
            continue
        skipped_filters, packed = dataset.id.read_direct_chunk(corner)
        if skipped_filters:
            return None
        content = _inflated(packed, math.prod(shape) * dtype.itemsize)
        if _SHUFFLE in filters:
            # Shuffling puts the first bytes of all values first, then the second, and so on.
            planes = content.reshape(dtype.itemsize, *shape)
            target = block[in_block][..., np.newaxis].view(np.uint8)
            for byte, plane in enumerate(planes):
                target[..., byte] = plane[in_chunk]
        else:
            block[in_block] = content.view(dtype).reshape(shape)[in_chunk]
    return block


def _inflated(packed: bytes, size: int) -> Array:
    try:
        content = deflate.zlib_decompress(packed, size)
    except deflate.DeflateError as error:
        raise OSError("a chunk cannot be decompressed") from error
    if len(content) != size:
        raise OSError("a chunk is too short")
    return np.frombuffer(content, np.uint8)


def _tiles(
    shape: Sequence[int], spans: Sequence[range]
) -> Iterator[tuple[tuple[int, ...], tuple[slice, ...], tuple[slice, ...]]]:
    """The corner of each chunk that a block touches, and their overlap as a part of each."""
    for sides in itertools.product(*map(_overlaps, shape, spans)):
        corner, in_chunk, in_block = zip(*sides, strict=True)
        yield corner, in_chunk, in_block


def _overlaps(length: int, span: range) -> Iterator[tuple[int, slice, slice]]:
    for edge in range(span.start - span.start % length, span.stop, length):
        start, stop = max(edge, span.start), min(edge + length, span.stop)
        yield edge, slice(start - edge, stop - edge), slice(start - span.start, stop - span.start)
