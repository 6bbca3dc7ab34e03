import numpy as np
import pytest
from numpy.testing import assert_allclose

from evaluation.matching.humidity import DISTANCES, humidity_below_base, sonde_cloud_base
from evaluation.matching.level_fields import FIELDS, GriddedField, average_to_levels
from evaluation.matching.observed_windows import SERIES, average_observations
from evaluation.matching.windows import Windows, advection_window
from evaluation.options import FilterOptions, MatchingOptions
from evaluation.warm_cloud import ProfileStatus, WindowStatus

WINDOW = Windows(np.array([1500.0]), np.array([3000.0]))


def series(**counts):
    """100 profiles of 30 s: so many of each status, and the rest warm cloud."""
    status = [ProfileStatus[name.upper()] for name, count in counts.items() for _ in range(count)]
    status = np.array(status + [ProfileStatus.WARM_CLOUD] * (100 - len(status)))
    known = {"seconds": 15 + 30.0 * np.arange(100), "interval": np.full(100, 30.0)}
    return {name: np.full(100, np.nan) for name in SERIES} | known | {"profile_status": status}


def average(observed):
    return {k: v[0] for k, v in average_observations(observed, WINDOW, MatchingOptions()).items()}


def test_the_window_is_grid_over_wind_within_ten_to_sixty_minutes():
    assert_allclose(advection_window(18e3, [10, 60, 0, np.nan]), [1800, 600, 3600, np.nan])


@pytest.mark.parametrize(
    ("counts", "status"),
    [
        ({"no_data": 30}, "SELECTED"),
        ({"no_data": 31}, "TOO_LITTLE_OBSERVED"),
        ({"no_data": 100}, "NO_DATA"),
        ({"cold_precipitation": 1}, "COLD_PRECIPITATION"),
        ({"fog": 4, "deep_cloud": 3, "cold_cloud": 3}, "SELECTED"),
        ({"fog": 4, "deep_cloud": 4, "cold_cloud": 3}, "DEEP_OR_COLD_CLOUD_OR_FOG"),
        ({"clear": 95}, "SELECTED"),
        ({"clear": 96}, "TOO_LITTLE_WARM_CLOUD"),
    ],
)
def test_selection_at_each_limit(counts, status):
    assert average(series(**counts))["window_status"] == WindowStatus[status]


def test_means_are_linear_keep_zeros_and_negatives_and_leave_out_missing():
    observed = series()
    observed["lwf_cloud_base_best"][:50] = [1e-4] * 10 + [0] * 40
    observed["lwp"][:] = [-0.01, 0.03] * 50
    observed["lwf_surface"][:10] = 1e-5
    means = average(observed)
    assert_allclose([means["lwf_cloud_base"], means["lwp"]], [2e-5, 0.01])
    assert np.isnan(means["lwf_surface"]), "a tenth of the window does not speak for it"


def test_a_gauges_zeros_do_not_dilute_a_disdrometer():
    observed = series()
    observed["by_disdrometer"][:] = np.arange(100) < 50
    observed["lwf_surface"][:] = 1e-6 * observed["by_disdrometer"]
    assert_allclose(average(observed)["lwf_surface"], 1e-6)


def test_each_level_has_its_own_window_and_its_share_of_each_gate():
    observed = series()
    flux = np.tile([1.0, 3.0, 0.0, np.nan], (100, 1))
    flux[40:60, 2] = 8
    heights = np.array([150.0, 250, 350, 450])
    grid = GriddedField(
        observed["seconds"], observed["interval"], heights, dict.fromkeys(FIELDS, flux)
    )
    faces = np.array([[0.0, 100, 225, 300, 350, 500]])
    windows = Windows(np.array([[1500.0]]), np.array([[3000.0, 3000, 3000, 600, 1200]]))
    assert_allclose(average_to_levels([grid], faces, windows)["lwf"], [[np.nan, 1.4, 3, 8, 4]])


def ascent():
    height = np.arange(0.0, 3000, 50)[None]
    humidity = np.where(height <= 1000, np.minimum(0.7 + height / 2000, 1), 0.3)
    return {"height_agl": height, "rh": humidity, "temperature": 290 - 0.0065 * height}


def test_humidity_below_base_stops_at_the_ground():
    humidity = humidity_below_base(ascent(), np.array([450.0]))[0]
    assert_allclose(humidity[:5], 0.925 - DISTANCES[:5] / 2000)
    assert np.isnan(humidity[5:]).all()


def test_a_sonde_takes_the_lidars_base_and_else_its_own():
    observed = series()
    observed["cloud_base_height_agl"][:] = 640
    bases = [
        sonde_cloud_base(ascent(), np.array([launch]), observed, FilterOptions())[0]
        for launch in (1500.0, 50_000.0)
    ]
    assert_allclose(bases, [640, 500])


def test_clear_sky_alone_gives_no_mean_of_a_cloudy_window():
    observed = series(clear=40)
    observed["lwp"][:40] = 0
    assert np.isnan(average(observed)["lwp"])
