import warnings

import numpy as np
import pytest
from small_site import FLUX_AT_MINUS_10, write_categorize, write_model

import cloudeval
from cloudeval.jobs.evaluate import Job, evaluate_to
from cloudeval.jobs.publishing import open_statistics
from cloudeval.results.summary import from_json
from cloudeval.settings.loading import load_settings


@pytest.fixture(scope="session")
def upgraded_folder(tmp_path_factory):
    """A model with twice the observed flux in February, and ten times from the first of March.

    Nothing drizzles on 4 March, the file of the 5th is broken, and the 6th has only the model.
    """
    folder = tmp_path_factory.mktemp("upgraded")
    for day in np.arange("2021-02-26", "2021-03-07", dtype="datetime64[D]").astype(str):
        factor = 0 if day == "2021-03-04" else 2 if day < "2021-03" else 10
        write_model(folder / "in", day, steps=24, base_flux=factor * FLUX_AT_MINUS_10)
        if day < "2021-03-05":
            seconds = np.arange(3750, 82000, 300)
            write_categorize(folder / "in", day, dbz=-10 if factor else -45, seconds=seconds)
    (folder / "in/20210305_site_categorize.nc").write_bytes(b"CDF\x01 cut off")
    settings = load_settings({"matching": {"cloud_base_flux": "z-law"}})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cloudeval.DataWarning)
        evaluate_to([folder / "in"], folder / "out", settings, Job(figures=False))
        next(folder.glob("out/products/20210227*.nc")).with_suffix(".png").touch()
        (folder / "out/summary.json").unlink()
        evaluate_to([folder / "in"], folder / "out", settings, Job(figures=False))
    return folder


@pytest.fixture
def result(upgraded_folder):
    return open_statistics(upgraded_folder / "out/statistics.nc")


@pytest.fixture
def summary(result):
    return from_json(result.attrs["summary"])
