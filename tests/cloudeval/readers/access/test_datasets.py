"""A Dataset gives what its file gives."""

import tempfile

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from sample_files import arm_sonde, categorize, parsivel, quietly, restate, variable

import cloudeval
from cloudeval.errors import DataWarning, InputError

DECODINGS = {
    "default": {},
    "raw": {"decode_cf": False},
    "packed": {"mask_and_scale": False},
    "cftime": {"decode_times": xr.coders.CFDatetimeCoder(use_cftime=True)},
    "all": {"decode_coords": "all", "decode_timedelta": True},
}


def packed():
    """Z from -30 dBZ, with a valid range of -100 to -18 dBZ that cuts off one value."""
    layout = categorize()
    layout["Z"] = variable(
        "time height",
        np.nan_to_num((layout["Z"].values + 100) * 100, nan=-32768),
        "dBZ",
        np.int16,
        _FillValue=np.int16(-32768),
        scale_factor=0.01,
        add_offset=-100.0,
        valid_range=np.array([0, 8200], np.int16),
    )
    return layout


@pytest.mark.parametrize("decoding", DECODINGS)
def test_however_xarray_decoded_it(store, decoding):
    path = store(packed())
    with quietly():
        expected = cloudeval.open(path)
        found = cloudeval.open(xr.load_dataset(path, **DECODINGS[decoding]))
    assert found["Z"].count() == 11
    xr.testing.assert_allclose(found, expected)


def test_a_range_whose_packing_is_lost_does_not_blank_the_field(store, tmp_path):
    dataset = xr.load_dataset(store(packed())).drop_encoding()
    dataset.to_netcdf(tmp_path / "saved.nc")
    for source in dataset, tmp_path / "saved.nc":
        assert cloudeval.open(source)["Z"].count() == 12


def test_an_epoch_that_xarray_may_misread(store):
    layout = restate(arm_sonde(), "time", "seconds since 2020-03-01 05:30:00 0:00", offset=-19800)
    found = cloudeval.open(xr.load_dataset(store(layout)))
    assert found["time"].values[0] == np.datetime64("2020-03-01T05:30")


def test_days_joined_with_their_constants_repeated(store):
    first = parsivel([(8, 20, 100)]).rename_vars(diameter="mean_diam_drop_class")
    days = first, restate(first, "time", "hours since 2020-03-02")
    joined = xr.concat([xr.load_dataset(store(day)) for day in days], "time", data_vars="all")
    assert_array_equal(cloudeval.open(joined)["counts"][:, 8, 20], [100] * 6)


def test_messages_name_the_dataset_and_no_temporary_path(store):
    dataset = xr.load_dataset(store(restate(categorize(), "lwp", "candela"), "day.nc"))
    with pytest.warns(DataWarning, match=r"^Dataset 1.day\.nc: "):
        cloudeval.retrieve(dataset)
    with pytest.raises(InputError, match="Dataset 1") as refusal:
        cloudeval.retrieve(restate(dataset, "Z", "candela"))
    assert tempfile.gettempdir() not in str(refusal.value)
