"""The quick way of saving must show what Matplotlib's own would."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from numpy.testing import assert_allclose

from cloudeval.figures.saving import save_figure
from cloudeval.figures.saving.raster import DPI, Raster
from cloudeval.figures.saving.rulers import Ruler
from cloudeval.figures.style import flux_axis, panels


def written(monkeypatch, figure, stem):
    """The centre in x, and the baseline's height, of each text of the PNG (pixels)."""
    places, draw = {}, Raster.draw_text

    def note(self, gc, x, y, text, font, *rest, **options):
        width, _, _ = self.get_text_width_height_descent(text, font, False)
        places.setdefault(text, []).append((x + width / 2, self.height - y))
        draw(self, gc, x, y, text, font, *rest, **options)

    monkeypatch.setattr(Raster, "draw_text", note)
    save_figure(figure, stem)
    return places


def test_ticks_stand_at_their_values_in_both_units(monkeypatch, tmp_path):
    figure, [ax] = panels()
    flux_axis(ax, "x", "Flux", (1e-7, 1e-3))
    ax.set(ylim=(1000, 0), title="Title")
    places = written(monkeypatch, figure, tmp_path / "a")
    assert figure.findobj(Ruler)
    # 1 mm an hour is 1/3600 kg m-2 s-1.
    for word, flux in ("10⁻⁶", 1e-6), ("10⁰", 1 / 3600):
        assert_allclose(places[word][0][0], ax.transData.transform((flux, 0))[0], atol=1)
    assert_allclose(places["200"][0][1] + 7.5, ax.transData.transform((1e-5, 200))[1], atol=2)
    assert ax.bbox.y1 < places["10⁰"][0][1] < places["mm h⁻¹"][0][1] < places["Title"][0][1]
    assert places["Title"][0][1] < figure.bbox.height - 15


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (lambda ax: ax.set_ylim(0, 5e-9), "1e−9"),
        (lambda ax: ax.set_xticks([0.5], ["aslant"], rotation=30), "aslant"),
    ],
)
def test_an_unusual_axis_is_left_to_matplotlib(monkeypatch, tmp_path, change, word):
    figure, [ax] = panels()
    change(ax)
    assert word in written(monkeypatch, figure, tmp_path / "a")
    assert not figure.findobj(Ruler)


@pytest.mark.parametrize("angle", [0, 90])
def test_remembered_text_is_the_text_that_matplotlib_sets(angle):
    inks = []
    for renderer in (Raster(300, 300), RendererAgg(300, 300, DPI)):
        renderer.draw_text(
            renderer.new_gc(), 50, 250, "jÅ 10⁻⁷ (kg)", FontProperties(size=9), angle
        )
        ink = np.asarray(renderer.buffer_rgba())[..., 3].astype(float)
        inks.append([ink.sum(), *(np.indices(ink.shape) * ink).sum(axis=(1, 2)) / ink.sum()])
    assert_allclose(inks[0][0], inks[1][0], rtol=0.05)
    assert_allclose(inks[0][1:], inks[1][1:], atol=2)
