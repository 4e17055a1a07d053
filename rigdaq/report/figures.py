"""Figures in one style, for a page or a paper. No pyplot, so no window and no backend."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rigdaq.core.errors import InputError
from rigdaq.core.files import create_new, refuse_existing
from rigdaq.recording.plain_text import printable
from rigdaq.report.paper import AS_DRAWN, TWO_COLUMNS_IN, Paper

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with a colour deficiency can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^Dv"  # five against seven colours, so that neighbours never look alike
GREY = "#777777"
PAGE_WIDTH_IN = TWO_COLUMNS_IN  # which is also A4 within its margins
_DASHES = ("-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 2)))

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}
_NO_DATE: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler('color', {list(COLOURS)})",
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "rigdaq",  # the same figure gives the same bytes
    "text.parse_math": False,  # a $ in a channel's name stays a $
}
_style_lock = threading.RLock()  # matplotlib's settings are global

_LONGEST_LABEL = 32


@dataclass(frozen=True)
class Plate:
    """A figure, with the name of its file and the caption that a page gives it."""

    name: str
    figure: "Figure"
    caption: str


@contextmanager
def _style() -> Iterator[None]:
    import matplotlib.style

    with _style_lock, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def drawing(height_in: float = 3.2, width_in: float = PAGE_WIDTH_IN) -> Iterator["Figure"]:
    """A new figure. Draw inside the block, where the style holds; embed or save it afterwards."""
    from matplotlib.figure import Figure

    with _style():
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def look(index: int) -> dict[str, Any]:
    """The colour and dashes of one of several curves. No two of the first 42 look alike.

    Neighbours differ in their dashes too, for readers who see no colour and for print.
    """
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's text, short enough to leave room for the plot and fit for a legend."""
    text = printable(text)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return f" {text}" if text.startswith("_") else text  # a legend hides what starts with _


def mark_simulated(figure: "Figure", text: str = "SIMULATED") -> None:
    """Mark the figure itself, since it may travel without its page."""
    with _style():
        figure.suptitle(text, x=0.995, ha="right", color="#5b2c91", size=8, weight="bold")


def label_log_axis(axis: "Axis") -> None:
    """Label a logarithmic axis with plain numbers; its usual labels would need math text."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def _rendered(figure: "Figure", kind: str, dpi: int, *, text_as_text: bool = False) -> bytes:
    """A page's figures have their letters as outlines, to look alike whatever fonts there are."""
    import matplotlib

    buffer = io.BytesIO()
    with _style(), matplotlib.rc_context({"svg.fonttype": "none" if text_as_text else "path"}):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_NO_DATE.get(kind))
    return buffer.getvalue()


def data_uri(figure: "Figure", kind: str = "svg") -> str:
    """The figure as the `src` of an image, which keeps it apart from the page's ids and styles."""
    encoded = base64.b64encode(_rendered(figure, kind, dpi=160)).decode("ascii")
    return f"data:{_MEDIA_TYPES[kind]};base64,{encoded}"


def check_figure_path(path: Path) -> str:
    """Return the format that the suffix names, or refuse the path before any work is done."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _MEDIA_TYPES:
        raise InputError(f"Cannot tell a figure's format from {path}. End it .svg, .pdf or .png.")
    refuse_existing(path, replaceable=True)
    return kind


def save_figure(figure: "Figure", path: Path, paper: Paper = AS_DRAWN) -> None:
    _save([(figure, path)], paper)


def check_figure_format(kind: str) -> None:
    if kind not in _MEDIA_TYPES:
        raise InputError(f"A figure's format is svg, pdf or png, not {kind!r}.")


def file_word(text: str) -> str:
    """A user's text as part of a file's name on any system."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60] or "shot"


def save_plates(
    plates: Iterable[Plate], folder: Path, kind: str, paper: Paper = AS_DRAWN
) -> list[Path]:
    """Save each under its name. If one is refused, none is written."""
    check_figure_format(kind)
    return _save(((plate.figure, folder / f"{plate.name}.{kind}") for plate in plates), paper)


def _save(figures: Iterable[tuple["Figure", Path]], paper: Paper) -> list[Path]:
    contents: dict[Path, bytes] = {}
    axis_names: set[str] = set()
    for figure, path in figures:
        kind = check_figure_path(path)
        if paper.with_data:
            refuse_existing(table := path.with_suffix(".csv"), replaceable=True)
            contents[table] = paper.numbers_of(figure).encode("utf-8-sig")
        with _style():
            axis_names |= paper.fit(figure)
        contents[path] = _rendered(figure, kind, dpi=300, text_as_text=True)
    if contents:
        paper.refuse_unknown_axes(axis_names)
    for path, content in contents.items():
        with create_new(path, replaceable=True) as stream:
            stream.write(content)
    return list(contents)
