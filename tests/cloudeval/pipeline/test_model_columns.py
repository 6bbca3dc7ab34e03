"""Gridded and averaged model output, from the files to the matched rows."""

import numpy as np
import pytest
from native_models import cmip, dephy
from numpy.testing import assert_allclose
from small_site import command, rewrite, write_categorize

import cloudeval
from cloudeval.errors import DataWarning, SettingsError

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::cloudeval.errors.DataWarning"),
]
DAY = "2021-03-01"
# Of the first column: 1e-4 of the air between 600 and 1000 m.
LWP = 1e-4 * 1e5 * (np.exp(-600 / 8000) - np.exp(-1000 / 8000)) / 9.80665


def rows_of(paths, output=None, **settings):
    return cloudeval.evaluate(paths, output, settings=settings)["matched/Test-CM"]


def observe(folder, latitude, longitude, day=DAY, **options):
    def moved(file):
        return file.assign(
            latitude=file.latitude * 0 + latitude, longitude=file.longitude * 0 + longitude
        )

    return rewrite(write_categorize(folder, day, **options), moved)


def test_observations_choose_the_column_however_coarse_the_grid(tmp_path):
    # The column is 75 km away, but its box holds the site.
    site = observe(tmp_path, 53.55, -11.15)
    rows = rows_of([site, cmip()], models={"latitude": 52, "longitude": -8})
    assert_allclose(rows["model_lwp"], 7 * LWP, rtol=1e-3)


def test_another_place_redoes_the_days(tmp_path):
    cmip().to_netcdf(path := tmp_path / "grid.nc")
    for longitude, number in ((-12, 1), (-8, 3)):
        rows = rows_of(path, tmp_path / "out", models={"latitude": 52, "longitude": longitude})
        assert_allclose(rows["model_lwp"], number * LWP, rtol=1e-3)


def test_a_place_that_the_grid_does_not_cover_is_refused(tmp_path):
    cmip().to_netcdf(path := tmp_path / "grid.nc")
    place = "--set", "models.latitude=60", "--set", "models.longitude=-10"
    run = command("evaluate", path, "-o", tmp_path / "out", *place)
    assert (run.exit_code, "667 km" in run.stderr) == (2, True)
    with pytest.raises(SettingsError, match="Give both"):
        rows_of(path, models={"latitude": 52})


@pytest.mark.parametrize("stamp", [0, 0.5, 1])
def test_bounds_place_the_window_wherever_the_stamp_is(tmp_path, stamp):
    # Z rises tenfold at 01:00, between the two hours that the means are over.
    site = observe(tmp_path, 53, -10, dbz=np.where(np.arange(288) < 12, -10.0, 0.0))
    model = cmip()
    model["time"] = model["time"].copy(data=[stamp, 1 + stamp])
    rows = rows_of([site, model])
    assert_allclose(rows["window_offset"], 3600 * (0.5 - stamp))
    assert_allclose(np.divide(*rows["obs_lwf_cloud_base_z_law"][[1, 0]].values), 4.9, rtol=0.02)


def test_bounds_of_instants_place_nothing():
    model = cmip((53,), (350,))
    model["time"] = model["time"].copy(data=[1, 2])
    model["clw"].attrs["cell_methods"] = "area: mean time: point"
    assert_allclose(rows_of(model)["window_offset"], 0)


def test_means_without_bounds_end_at_their_stamps():
    with pytest.warns(DataWarning, match="means over 6 h"):
        rows = rows_of(cmip((53,), (350,), hours=(6, 12)).drop_vars("time_bnds"))
    assert_allclose(rows["window_offset"], -3 * 3600)


def test_a_noleap_hindcast_is_paired_by_date(tmp_path):
    model = cmip(hours=(24.5, 25.5))
    model["time"].attrs |= {"units": "hours since 2020-02-28", "calendar": "noleap"}
    rows = rows_of([observe(tmp_path, 53, -10, "2020-03-01"), model])
    assert rows["time"][0] == np.datetime64("2020-03-01T00:30")
    assert_allclose(rows["obs_coverage"], 1)


def test_what_is_assumed_of_a_bare_column_is_said(tmp_path):
    dephy().to_netcdf(tmp_path / "les.nc")
    alone = command("evaluate", tmp_path / "les.nc", "-o", tmp_path / "alone")
    assert alone.exit_code == 0
    assert "states no date" in alone.stderr and "100 km is assumed" in alone.stderr
    beside = command(
        "evaluate", tmp_path / "les.nc", write_categorize(tmp_path, DAY), "-o", tmp_path / "o"
    )
    assert (beside.exit_code, "--unpaired" in beside.stderr) == (1, True)
