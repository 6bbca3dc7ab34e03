"""Writing a figure as PNG and PDF, in a fraction of the time that two `savefig` calls take."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

from cloudeval.figures.saving.layout import settle
from cloudeval.figures.saving.raster import DPI, Raster
from cloudeval.records.writers import atomic


def figure_files(stem: Path) -> list[Path]:
    return [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")]


# Hinting is a third of the time of setting text, and does not show at this resolution.
@rc_context({"text.hinting": "no_hinting", "pdf.compression": 2})
def save_figure(figure: Figure, stem: Path, *, mark: str = "", note: str = "") -> list[Path]:
    """Write `stem`.png and `stem`.pdf, each with `mark` in its metadata, the PNG with `note` too.

    The figure's layout and ticks are fixed for this, so it cannot be changed afterwards.
    """
    png, pdf = figure_files(stem)
    figure.set_dpi(DPI)
    raster = Raster(*figure.bbox.size)
    settle(figure, raster)
    figure.draw(raster)
    with atomic(png) as temporary:
        raster.write_png(temporary, {"Comment": mark, "Note": note})
    with atomic(pdf) as temporary:
        metadata = {"CreationDate": None, "Keywords": mark}
        figure.savefig(temporary, format="pdf", dpi=200, metadata=metadata)
    return [png, pdf]


def saved_note(stem: Path) -> str:
    """The note of a saved figure; empty if there is none, or no figure."""
    try:
        with Image.open(figure_files(stem)[0]) as image:
            return str(image.info.get("Note", ""))
    except (OSError, ValueError):
        return ""


def bears(stem: Path, mark: str) -> bool:
    """Whether both files of a figure are there, and were saved with this mark."""
    return all(file.is_file() and mark.encode() in file.read_bytes() for file in figure_files(stem))
