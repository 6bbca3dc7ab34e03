import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from small_site import model_column

from evaluation.geography import distance_between
from evaluation.models.columns import summarise_model
from evaluation.options import FilterOptions, ModelOptions
from evaluation.presets import PRESETS, find_preset
from evaluation.warm_cloud import ProfileStatus, classify_columns

WARM = {
    "cloud_base_height": 2200.0,
    "cloud_top_height": 2600.0,
    "cloud_top_temperature": 280.0,
    "cold_precipitation": 0.0,
}


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, "WARM_CLOUD"),
        ({"cloud_base_height": np.nan}, "CLEAR"),
        ({"cold_precipitation": 1}, "COLD_PRECIPITATION"),
        ({"cloud_top_temperature": 273.0}, "COLD_CLOUD"),
        ({"cloud_top_height": 3699}, "WARM_CLOUD"),
        ({"cloud_top_height": 3700}, "DEEP_CLOUD"),
        ({"cloud_base_height": 1700}, "WARM_CLOUD"),
        ({"cloud_base_height": 1699}, "FOG"),
        ({"cloud_base_height": np.nan, "fog": 1}, "FOG"),
        ({"cloud_top_temperature": np.nan}, "NO_DATA"),
        ({"cloud_base_height": np.nan, "observed": 0}, "NO_DATA"),
    ],
)
def test_filter_at_a_site_1500_m_up(change, status):
    summary = xr.Dataset({name: ("time", [value]) for name, value in (WARM | change).items()})
    assert classify_columns(summary, 1500.0, FilterOptions())[0] == ProfileStatus[status]


def summarise(column):
    column = column | {"ground_height": np.full(len(column["ql"]), 100.0)}
    return summarise_model(column, ModelOptions(), FilterOptions())


def test_a_model_column_by_hand():
    summary = summarise(model_column(1))
    assert (summary["cloud_base_height"], summary["cloud_top_height"]) == (700, 1100)
    assert (summary["lwf_cloud_base"], summary["lwf_surface"]) == (1e-5, 5e-6)
    # Two 200 m levels of 0.3 g/kg, in air of 1.1182 and 1.0956 kg m-3.
    assert_allclose(summary["lwp"], 0.13283, rtol=1e-3)


def test_only_the_lowest_unbroken_layer_is_the_cloud():
    column = model_column(1)
    column["ql"][0, 7], column["cloud_fraction"][0, 7] = 1e-4, 0.5
    column["ql"][0, 2], column["cloud_fraction"][0, 2] = 1e-4, 0.04
    summary = summarise(column)
    assert (summary["cloud_base_height"], summary["cloud_top_height"]) == (700, 1100)
    assert summary["liquid_layers"] == 2


def test_snow_counts_only_if_it_reaches_the_freezing_level_above_the_floor():
    column = model_column(3)
    column["snow_flux"][0, 11] = 1e-4
    column["snow_flux"][1, 9] = 2e-7
    column["snow_flux"][2, 9] = np.float32(1e-7)
    assert list(summarise(column)["cold_precipitation"]) == [0, 1, 0]


def test_clear_sky_is_zero_and_a_blank_step_is_missing():
    column = model_column(2, surface_flux=0)
    column["ql"][0], column["ql"][1] = 0, np.nan
    summary = summarise(column)
    assert_allclose(summary["lwf_cloud_base"], [0, np.nan])
    assert_allclose(summary["lwp"], [0, np.nan])


@pytest.mark.parametrize(
    ("name", "preset"),
    [
        ("ecmwf-exp0001-12-23", "ecmwf"),
        ("met-office-global-0-23", "met-office-global"),
        ("met-office-mesoscale-6-11", "met-office-mesoscale"),
        ("meteo-france-arpege-12-35", "arpege"),
        ("icon-iglo-12-23", None),
    ],
)
def test_presets_go_by_name(name, preset):
    assert find_preset(name) is PRESETS.get(preset)


def test_a_degree_along_the_equator_across_the_date_line():
    assert_allclose(distance_between(0, 179.5, 0, -179.5), 111.19e3, rtol=1e-3)
