"""Which figures are drawn again, and what they say of their numbers."""

import weakref
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from small_site import write_model

import cloudeval
from cloudeval import figures
from cloudeval.figures import gallery, sketches
from cloudeval.figures.numbers import Numbers
from cloudeval.jobs.publishing import open_statistics
from cloudeval.pipeline.workers import Workers

pytestmark = pytest.mark.filterwarnings("ignore::cloudeval.DataWarning")
RELEASED = Path(__file__).parents[2] / "formats/v1/statistics.nc"
DAY = "2021-03-01"
WATCHED = {f"fig01_day_{DAY}", "fig04_flux_alpha", "fig04_flux_beta"}


@pytest.fixture(scope="module")
def two_models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name in ("alpha", "beta"):
        write_model(folder, DAY, name)
    return cloudeval.evaluate(folder)


@pytest.fixture
def result(two_models):
    return two_models.copy(deep=True)


def only(monkeypatch, names):
    contents = gallery._contents
    monkeypatch.setattr(gallery, "_contents", lambda s: [c for c in contents(s) if c[0] in names])


@pytest.fixture
def redrawn(monkeypatch, tmp_path):
    """Draw a result after the one before, and give the names of the figures that were not kept."""
    only(monkeypatch, WATCHED)
    names, runs, save = [], [], sketches.save_figure

    def save_blank(_figure, stem, **marks):
        names.append(stem.name)
        return save(Figure(figsize=(0.1, 0.1)), stem, **marks)

    def draw(result):
        names.clear()
        runs.append(tmp_path / str(len(runs)))
        gallery.draw_all(result, runs[-1], runs[-2] if runs[1:] else None)
        assert len(list(runs[-1].iterdir())) == 2 * len(WATCHED)
        return set(names)

    monkeypatch.setattr(sketches, "save_figure", save_blank)
    return draw


def test_only_figures_whose_numbers_or_words_changed_are_drawn_again(result, redrawn):
    assert redrawn(result) == WATCHED
    assert redrawn(result) == set()
    result["flux_samples"].values[1] += 1
    assert redrawn(result) == {"fig04_flux_beta"}
    result[f"days/{DAY}/model_0/lwp"].values[3] *= 2
    assert redrawn(result) == {f"fig01_day_{DAY}"}
    result.attrs["last_day"] = "2021-03-02"
    assert redrawn(result) == {"fig04_flux_alpha", "fig04_flux_beta"}
    result.attrs["estimated_base"] = 1
    assert redrawn(result) == WATCHED


def test_a_damaged_figure_or_another_version_is_drawn_again(result, redrawn, tmp_path, monkeypatch):
    redrawn(result)
    (tmp_path / "0/fig04_flux_alpha.png").write_bytes(b"no image")
    (tmp_path / f"0/fig01_day_{DAY}.pdf").replace(tmp_path / "0/fig04_flux_beta.pdf")
    assert redrawn(result) == WATCHED
    monkeypatch.setattr(sketches, "__version__", "99")
    assert redrawn(result) == WATCHED


def test_asking_for_what_is_absent_counts_as_a_reading(result):
    before = Numbers(result)
    assert "novelty" not in before
    digest = before.digest(before.readings())
    result["novelty"] = 1.0
    assert Numbers(result).digest(before.readings()) != digest


def test_workers_draw_the_same_figure_from_the_file(monkeypatch, tmp_path):
    only(monkeypatch, {"fig10_size_laws"})
    result = open_statistics(RELEASED)
    [here] = gallery.draw_all(result, tmp_path / "here")
    monkeypatch.delattr(gallery, "draw_sketch")
    [there] = gallery.draw_all(result, tmp_path / "there", None, Workers(), RELEASED)
    assert here.image.read_bytes() == there.image.read_bytes()


def test_a_saved_figure_is_freed_at_once(result, tmp_path):
    drawn = []

    def draw(statistics):
        figure = figures.plot_lwp(statistics)
        drawn.append(weakref.ref(figure))
        return figure

    sketches.draw_sketch(result, sketches.Sketch(tmp_path / "lwp", draw, "LWP"))
    assert drawn[0]() is None


def test_statistics_of_the_first_format_give_every_figure():
    result = open_statistics(RELEASED)
    for _, draw, _, _ in gallery._contents(Numbers(result)):
        assert "ESTIMATED" not in draw(result).get_suptitle()


def test_an_estimated_cloud_base_is_declared(result):
    result.attrs["estimated_base"] = 1
    assert "CLOUD BASE ESTIMATED" in figures.plot_lwp(result).get_suptitle()


def test_no_line_of_a_day_crosses_missing_steps(result):
    path = f"days/{DAY}/model_0"
    result[path] = result[path].to_dataset(inherit=False).isel(hour=[0, 1, 2, 3, 10, 11, 12])
    panels = figures.plot_day(result).axes
    for line in (panels[1].lines[0], panels[3].lines[0]):
        assert np.nanmax(np.diff(line.get_xdata())) == 1
    [image] = panels[1].images
    assert image.get_array().mask.all(axis=0).tolist() == [False] * 4 + [True] + [False] * 3
