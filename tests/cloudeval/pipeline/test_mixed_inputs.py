"""Inputs that overlap, contradict each other, or are our own earlier results."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_site import (
    FLUX_AT_MINUS_10,
    FLUX_OF_ONE_IMPACT,
    command,
    rewrite,
    summary_in,
    write_categorize,
    write_days,
    write_impacts,
    write_model,
)

import cloudeval
from cloudeval.demo import files

pytestmark = [
    pytest.mark.filterwarnings("ignore::cloudeval.DataWarning"),
    pytest.mark.usefixtures("no_figures"),
]
DAY = "2021-03-01"


def test_two_runs_under_one_model_name_are_not_mixed(tmp_path):
    for day in np.datetime64(DAY) + np.arange(4):
        write_model(tmp_path / "in/control", day, base_flux=1e-6)
        write_model(tmp_path / "in/trial", day, base_flux=1e-4)
    run = command("evaluate", tmp_path / "in", "-o", tmp_path / "out")
    assert run.exit_code == 1
    assert len(summary_in(tmp_path / "out")["left_out"]) == 4
    assert_allclose(
        cloudeval.open(tmp_path / "out/matched/alpha.nc").model_lwf_cloud_base, 1e-6, rtol=1e-6
    )


def test_two_versions_of_a_day_are_reported_but_a_saved_copy_is_not(tmp_path):
    first = write_categorize(tmp_path / "in", DAY, "a")
    rewrite(first, lambda file: file, tmp_path / "in/copy.nc")
    (tmp_path / "in/again").mkdir()
    model = write_model(tmp_path / "in", DAY)
    rewrite(model, lambda file: file, tmp_path / "in/again" / model.name)
    assert command("evaluate", tmp_path / "in", "-o", tmp_path / "out").exit_code == 0
    second = write_categorize(tmp_path / "in", DAY, "b", dbz=0)
    run = command("evaluate", tmp_path / "in", "-o", tmp_path / "out")
    assert run.exit_code == 1
    assert f"{second}: 288 samples cover the same time as {first}" in run.stderr


def test_two_disdrometers_are_not_added_together(tmp_path):
    write_impacts(tmp_path / "a.txt", DAY, [2] * 50, start="00:00:10")
    write_impacts(tmp_path / "b.txt", DAY, [1] * 60)
    with pytest.warns(cloudeval.DataWarning, match=r"a\.txt: 50 samples cover the same time"):
        product = cloudeval.retrieve(tmp_path)
    assert_allclose(
        (product.lwf_surface * product.interval).sum(), 3600 * FLUX_OF_ONE_IMPACT, rtol=1e-4
    )


def test_a_product_keeps_and_states_the_settings_that_made_it(tmp_path):
    raw = write_categorize(tmp_path, DAY, dbz=-13)
    product = cloudeval.retrieve(raw, settings={"retrieval": {"radar_offset": 3}})
    with pytest.warns(cloudeval.DataWarning, match=r"earlier with retrieval\.radar_offset=3"):
        again = cloudeval.retrieve(product)
    assert_allclose(again.lwf_cloud_base, FLUX_AT_MINUS_10, rtol=1e-4)
    assert json.loads(again.settings)["retrieval"]["radar_offset"] == 3


def test_matched_rows_are_refused_under_settings_that_would_change_them(tmp_path):
    cloudeval.evaluate(write_days(tmp_path / "in", 1), tmp_path / "out")
    with pytest.raises(cloudeval.CloudevalError, match=r"matched with filter\.max_depth=1500"):
        cloudeval.evaluate(tmp_path / "out/matched", settings={"filter": {"max_depth": 200}})


def test_an_evaluation_that_lies_among_the_inputs_is_not_data(tmp_path):
    archive = write_days(tmp_path / "in", 3)
    cloudeval.evaluate(archive, archive / "earlier")
    next(archive.glob("20210302*categorize.nc")).unlink()
    for _ in range(2):
        assert command("evaluate", archive, "-o", archive).exit_code == 0
        assert summary_in(archive)["observations"]["days"] == 2


def test_a_vanished_or_mistyped_folder_costs_no_product(tmp_path):
    observed, model, out = (
        write_categorize(tmp_path / "obs", DAY).parent,
        write_model(tmp_path, DAY),
        tmp_path / "out",
    )
    command("evaluate", observed, model, "-o", out)
    shutil.rmtree(observed)
    assert command("evaluate", observed, model, "-o", out).exit_code == 2
    assert summary_in(out)["observations"]
    assert command("evaluate", tmp_path / "typo", model, "-o", out).exit_code == 1
    assert len(list(out.glob("products/*"))) == 1


def test_an_input_is_not_overwritten_under_another_spelling(tmp_path):
    source = write_categorize(tmp_path / "in", DAY)
    assert command("retrieve", tmp_path / "in/../in" / source.name, "-o", source).exit_code == 2
    assert cloudeval.open(source).kind == "categorize"


def test_a_lasting_failure_is_told_again_but_not_redone(tmp_path):
    write_model(write_days(tmp_path / "in", 2), DAY, "dry", without=("ql",))
    _, again = (command("evaluate", tmp_path / "in", "-o", tmp_path / "out") for _ in range(2))
    assert again.exit_code == 1
    assert "holds no cloud water" in again.stderr
    assert "matched: 0" in again.stderr


def test_the_step_at_the_end_of_a_day_is_no_day_of_its_own(tmp_path):
    for day in ("2021-03-01", "2021-03-11", "2021-03-21"):
        write_categorize(tmp_path, day)
        write_model(tmp_path, day, "ecmwf")
    result = cloudeval.evaluate(tmp_path)
    assert list(result["day_count"].values[0]) == [3, 3]
    assert result["flux_mean_ratio"].sel(bound="lower").isnull().all()


def test_sondes_of_other_days_stay_out_of_the_comparison(tmp_path):
    height = np.arange(0.0, 2000, 20)
    ascent = {"height": height, "pressure": 1e5 - 11 * height, "temperature": 290 - height / 200}
    ascent["rh"] = np.where((height > 500) & (height < 900), 1, 0.6)
    sonde = tmp_path / "sonde.nc"
    files.write_sonde(sonde, np.datetime64("1999-07-01"), 12, ascent)
    assert cloudeval.evaluate(sonde)["sonde_humidity_samples"].max() == 1
    with pytest.warns(cloudeval.DataWarning, match="Sondes on 1 day"):
        assert "sonde_humidity" not in cloudeval.evaluate([sonde, write_model(tmp_path, DAY)])


def test_the_lack_of_any_wind_is_named(tmp_path):
    rewrite(write_categorize(tmp_path, DAY), lambda file: file.drop_vars(["uwind", "vwind"]))
    write_model(tmp_path, DAY, without=("uwind", "vwind"))
    with pytest.warns(cloudeval.DataWarning, match="hold no wind"):
        cloudeval.evaluate(tmp_path)
