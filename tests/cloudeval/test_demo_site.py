import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

from cloudeval.demo.site import write_site
from retrievals.simulation import Faults, Scene


def test_each_day_can_have_its_own_faults_and_keeps_its_truth(tmp_path):
    def stepping(day):
        # The day's number is added to the seed, so both days have the same weather.
        faults = Faults(radar_offset=3.0 * day)
        return Scene(seed=5 - day, profiles=20, top_height=1800.0, spells=(), faults=faults)

    truth = tmp_path / "truth"
    files = write_site(tmp_path / "input", 2, scene=stepping, models={}, truth_folder=truth)
    assert files == sorted((tmp_path / "input").iterdir())
    before, after = (xr.load_dataset(path).Z for path in files if "categorize" in path.name)
    assert_allclose(np.nanmedian(after.values - before.values), 3, rtol=1e-5)
    assert [xr.load_dataset(path).lwf.shape for path in truth.iterdir()] == [before.shape] * 2
