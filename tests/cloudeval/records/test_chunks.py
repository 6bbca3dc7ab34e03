"""Chunks that we pack or unpack ourselves, against the netCDF library's own."""

import h5py
import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cloudeval.errors import InputError
from cloudeval.readers.access.netcdf import open_netcdf
from cloudeval.records.chunks import ChunkReader
from cloudeval.records.record import Record
from cloudeval.records.writers import write_record

DIMS = ("time", "height")
VALUES = np.arange(700 * 170).reshape(700, 170) % 30011
SPANS = [range(13, 690), range(5, 170)]


def library_file(path, *, name="x", dtype="f4", rows=700, unlimited=False, **storage):
    storage = {"compression": "zlib", "chunksizes": (300, 64), "fill_value": 7} | storage
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None if unlimited else 700)
        file.createDimension("height", 170)
        file.createVariable("time", "f8", ("time",))[:] = np.arange(700)
        file.createVariable(name, dtype, DIMS, **storage)[:rows] = VALUES[:rows]
    return path


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"shuffle": False},
        {"dtype": "i2"},
        {"dtype": ">f8", "endian": "big"},
        {"chunksizes": (700, 170)},
        {"name": "height"},
    ],
    ids=str,
)
def test_deflated_chunks_are_read_as_they_were_written(tmp_path, layout):
    with ChunkReader(library_file(tmp_path / "a.nc", **layout)) as chunks:
        assert_array_equal(chunks.read(layout.get("name", "x"), SPANS), VALUES[13:690, 5:])


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"unlimited": True},
        {"fletcher32": True},
        {"compression": None},
        {"chunksizes": (1, 170)},
    ],
    ids=str,
)
def test_what_was_never_written_is_missing_in_any_layout(tmp_path, layout):
    with open_netcdf(library_file(tmp_path / "a.nc", rows=250, **layout)) as file:
        values = file.values("x", None, DIMS)
    assert_array_equal(values[:250], np.where(VALUES == 7, np.nan, VALUES)[:250])
    assert np.isnan(values[250:]).all()


@pytest.mark.parametrize("shuffle", [True, False])
def test_a_variable_in_one_chunk_can_be_marked_missing_in_place(tmp_path, shuffle):
    path = library_file(tmp_path / "a.nc", chunksizes=(700, 170), shuffle=shuffle)
    with open_netcdf(path) as file:
        values = file.values("x", None, DIMS, dtype=np.float32)
    assert_array_equal(values, np.where(VALUES == 7, np.nan, VALUES))


def test_a_damaged_chunk_is_an_error_that_names_the_file(tmp_path):
    path = library_file(tmp_path / "a.nc")
    with h5py.File(path) as file:
        chunk = file["x"].id.get_chunk_info(1)
    content = bytearray(path.read_bytes())
    content[chunk.byte_offset + chunk.size // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"a\.nc: .* damaged"), open_netcdf(path) as file:
        file.values("x", None, DIMS)


def test_the_library_reads_what_we_pack(tmp_path):
    rng = np.random.default_rng(1)
    low = rng.random((1500, 70), np.float32)
    low[:1440, :32] = np.nan
    counts = rng.integers(0, 99, (1500, 33, 2))
    names = np.array([f"drop {n} µm" for n in range(1500)])
    record = Record()
    record.put("height", ("height",), np.arange(100.0))
    record.put("low", DIMS, low)
    record.put("counts", ("time", "size", "speed"), counts)
    record.put("names", ("time",), names)
    record.put("few_names", ("speed",), names[:2])
    record.put("number", (), 2.5)
    write_record(record, tmp_path / "a.nc", {"some/group": record})
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        file.set_auto_mask(False)
        for group in (file, file["some/group"]):
            assert_array_equal(group["low"][:, :70], low)
            assert np.isnan(group["low"][:, 70:]).all()
            assert_array_equal(group["counts"][:], counts)
            assert_array_equal(group["names"][:], names)
            assert_array_equal(group["few_names"][:], names[:2])
            assert group["number"][...] == 2.5
