import pytest
from native_models import cmip
from numpy.testing import assert_allclose
from small_site import rewrite, write_categorize

import cloudeval


@pytest.mark.filterwarnings("ignore::cloudeval.DataWarning")
def test_observations_on_other_days_change_the_column_of_days_already_done(tmp_path, no_figures):
    cmip().to_netcdf(grid := tmp_path / "grid.nc")
    site = rewrite(
        write_categorize(tmp_path, "2021-03-10"),
        lambda file: file.assign(latitude=file.latitude + 2, longitude=file.longitude + 8),
    )
    middle, corner = (
        cloudeval.evaluate(paths, tmp_path / "out")["matched/Test-CM/model_lwp"].values
        for paths in ([grid], [grid, site])
    )
    assert_allclose(middle / corner, 5, rtol=1e-3)
