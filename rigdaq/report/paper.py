"""Fits a drawn figure to a paper: its width, unit, limits and labels, and its numbers as CSV.

Figures are drawn in bar, and name each axis as "Name (unit)". That is all that is relied on here.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from rigdaq.core import units
from rigdaq.core.errors import InputError
from rigdaq.recording.plain_text import printable, to_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

ONE_COLUMN_IN = 3.35  # 85 mm, the usual column of a journal
TWO_COLUMNS_IN = 7.0
_INCH_M = 0.0254
_WIDTHS_IN = {"one-column": ONE_COLUMN_IN, "two-column": TWO_COLUMNS_IN}
_WIDTH_RANGE_IN = (2.3, 20.0)  # narrower leaves no room for the text
_NARROW_IN = 5.0  # under this, nothing fits beside a plot
_LABEL = re.compile(r"(.*?)\s*(?:\(([^()]*)\))?", re.DOTALL)
_IN_BAR = re.compile(r"bar([ag]?)((?:[ /].*)?)")


@dataclass(frozen=True)
class Paper:
    """How saved figures are wanted. An axis is named by the start of its label."""

    width_in: float | None = None
    unit: units.PressureUnit | None = None
    limits: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    with_data: bool = False

    @classmethod
    def parse(
        cls,
        width: str | None = None,
        unit: str | None = None,
        limits: Sequence[str] = (),
        label: Sequence[str] = (),
        data: bool = False,
    ) -> "Paper":
        spans = dict(_axis_and_value(one, "--figure-limits Time=0:150") for one in limits)
        return cls(
            None if width is None else _width_in(width),
            None if unit is None else drawn_unit(unit),
            {axis: _span(text) for axis, text in spans.items()},
            dict(_axis_and_value(one, '--figure-label "Time=t (ms)"') for one in label),
            data,
        )

    def limits_of(self, name: str) -> tuple[float | None, float | None]:
        return _matching(self.limits, name) or (None, None)

    def fit(self, figure: "Figure") -> set[str]:
        """Change the figure, and return the names of its axes."""
        labelled = list(_labelled_axes(figure))
        for axis, label in labelled:
            name, (text, factor) = _name(label), converted(label, self.unit)
            if (span := _matching(self.limits, name)) is not None:
                _limit(axis, [None if end is None else end / factor for end in span])
            if factor != 1:
                _tick_in_unit(axis, factor)
            if axis.get_label_text():
                own = _matching(self.labels, name)
                axis.set_label_text(text if own is None else printable(own))
        for shared in figure.texts:  # a label under or beside several plots
            shared.set_text(converted(shared.get_text(), self.unit)[0])
        if self.width_in is not None:
            _resize(figure, self.width_in)
        return {_name(label) for _, label in labelled}

    def refuse_unknown_axes(self, names: Iterable[str]) -> None:
        names = sorted(filter(None, names))
        for wanted in (*self.limits, *self.labels):
            if not any(name.casefold().startswith(wanted) for name in names):
                raise InputError(f"No figure has an axis {wanted!r}. Choose among {names}.")

    def numbers_of(self, figure: "Figure") -> str:
        """Every plotted point, a row each, in the unit asked for. Call it before `fit`.

        "of" names the point's panel, or its row where the y axis lists names.
        """
        labels = dict(_labelled_axes(figure))
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["plot", "series", "x_axis", "x", "y_axis", "y", "y_uncertainty", "of"])
        for number, axes in enumerate(figure.axes, 1):
            x_axis, x_factor = converted(labels[axes.xaxis], self.unit)
            y_axis, y_factor = converted(labels[axes.yaxis], self.unit)
            for series, x, y, error, of in _points(axes):
                numbers = [x * x_factor, y * y_factor, error * y_factor]
                x_text, *y_texts = (f"{one:.9g}" if math.isfinite(one) else "" for one in numbers)
                row = [number, to_cell(series), x_axis, x_text, y_axis, *y_texts, to_cell(of)]
                writer.writerow(row)
        return text.getvalue()


AS_DRAWN = Paper()


def drawn_unit(text: str) -> units.PressureUnit:
    unit = units.parse_pressure_unit(text)
    if unit.reference == "absolute":
        raise InputError(f"Figures show gauge pressure, not {text}. Give the unit as {unit.base}.")
    return unit


def converted(label: str, unit: units.PressureUnit | None) -> tuple[str, float]:
    """An axis label in another unit of pressure, and what its numbers are multiplied by."""
    parts = _LABEL.fullmatch(label)
    in_bar = _IN_BAR.fullmatch(parts[2] or "") if parts else None
    if unit is None or unit.base == "bar" or parts is None or in_bar is None:
        return label, 1.0
    reference = {"g": " gauge", "a": " absolute", "": ""}[in_bar[1]]
    return f"{parts[1]} ({unit.base}{reference}{in_bar[2]})", units.BAR_PA / unit.pa_per_unit


def _width_in(text: str) -> float:
    named = _WIDTHS_IN.get(text.strip().lower().removesuffix("s"))
    try:
        width_in = named or units.parse_positive(text, "length") / _INCH_M
    except InputError:
        width_in = 0.0
    if not _WIDTH_RANGE_IN[0] <= width_in <= _WIDTH_RANGE_IN[1]:
        raise InputError(
            f"A figure's width is one-column, two-column, or from 60mm to 500mm, not {text!r}."
        )
    return width_in


def _axis_and_value(text: str, example: str) -> tuple[str, str]:
    axis, equals, value = text.partition("=")
    if not (equals and axis.strip()):
        raise InputError(f"{text!r} names no axis. Write it like {example}.")
    return axis.strip().casefold(), value


def _span(text: str) -> tuple[float | None, float | None]:
    try:
        low, high = (float(end) if end.strip() else None for end in text.split(":"))
        is_sound = all(end is None or math.isfinite(end) for end in (low, high))
    except ValueError:
        low, high, is_sound = None, None, False
    if not is_sound or (low is not None and high is not None and low >= high):
        raise InputError(
            f"{text!r} is no span. Give the lower limit and the upper one as numbers in the "
            "axis's own unit, as in --figure-limits Time=0:150. Either may be left out."
        )
    return low, high


def _name(label: str) -> str:
    parts = _LABEL.fullmatch(label)
    return parts[1] if parts else label


def _matching(wishes: Mapping[str, Any], name: str) -> Any:
    """The wish whose axis is the longest start of the name."""
    starts = [axis for axis in wishes if name.casefold().startswith(axis)]
    return wishes[max(starts, key=len)] if starts else None


def _labelled_axes(figure: "Figure") -> Iterator[tuple["Axis", str]]:
    """Each axis with its label, or with that of the plots whose axis it shares."""
    for axes in figure.axes:
        x_labels = [one.get_xlabel() for one in axes.get_shared_x_axes().get_siblings(axes)]
        y_labels = [one.get_ylabel() for one in axes.get_shared_y_axes().get_siblings(axes)]
        yield axes.xaxis, axes.get_xlabel() or max(x_labels) or figure.get_supxlabel()
        yield axes.yaxis, axes.get_ylabel() or max(y_labels) or figure.get_supylabel()


def _limit(axis: "Axis", span: Sequence[float | None]) -> None:
    if axis.get_scale() == "log" and any(end is not None and end <= 0 for end in span):
        raise InputError(f"{axis.get_label_text()} is logarithmic, so give limits above zero.")
    axes: Any = axis.axes
    (axes.set_xlim if axis is axes.xaxis else axes.set_ylim)(*span)


def _tick_in_unit(axis: "Axis", factor: float) -> None:
    """Put the ticks at round numbers of the new unit. What is drawn stays where it is."""
    from matplotlib import ticker

    low, high = sorted(end * factor for end in axis.get_view_interval())
    locator: ticker.Locator = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
    if axis.get_scale() == "log":
        locator = ticker.LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,))
    ticks = [tick / factor for tick in locator.tick_values(low, high) if low <= tick <= high]
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda drawn, _: f"{drawn * factor:z.7g}"))


def _resize(figure: "Figure", width_in: float) -> None:
    from matplotlib.text import Text

    drawn_in, height_in = figure.get_size_inches()
    if width_in < _NARROW_IN:
        height_in *= 0.75 * _stack(figure)
        for text in figure.findobj(Text):
            text.set_fontsize(min(float(text.get_fontsize()), 8))
        for axes in figure.axes:
            axes.tick_params(labelsize=7)
        height_in += _put_legends_below(figure)
    else:
        height_in *= math.sqrt(width_in / drawn_in)
    figure.set_size_inches(width_in, height_in)


def _stack(figure: "Figure") -> float:
    """Rearrange plots that stand side by side. Return by how much the figure must be taller."""
    places = [axes.get_subplotspec() for axes in figure.axes]
    shapes = {None if place is None else place.get_geometry()[:2] for place in places}
    if len(shapes) != 1 or (shape := shapes.pop()) is None:
        return 1
    is_shared = any(len(one.get_shared_y_axes().get_siblings(one)) > 1 for one in figure.axes)
    columns = 2 if is_shared else 1
    if shape == (1, 2) and is_shared:  # a close-up, too narrow for its label
        close_up = figure.axes[-1]
        close_up.set_xlabel(close_up.get_xlabel().replace(" (", "\n("), loc="right")
    if shape[1] <= columns:
        return 1
    grid = figure.add_gridspec(math.ceil(len(places) / columns), columns)
    for index, axes in enumerate(figure.axes):
        axes.set_subplotspec(grid[index])
        axes.tick_params(labelleft=index % columns == 0)
    return float((grid.nrows / shape[0]) ** (1 / columns))


def _put_legends_below(figure: "Figure") -> float:
    """Return the height in inches that they take there."""
    if figure.get_supxlabel():  # which has that place, so they stay
        return 0.0
    handles: list[Any] = [one for legend in figure.legends for one in legend.legend_handles]
    names = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    title = " ".join(legend.get_title().get_text() for legend in figure.legends).strip()
    figure.legends.clear()
    if not names:
        return 0.0
    columns = 2 if max(map(len, names)) < 26 else 1
    style: dict[str, Any] = {"fontsize": 7, "title": title or None, "title_fontsize": 7}
    figure.legend(handles, names, loc="outside lower center", ncols=columns, **style)
    return 0.15 * math.ceil(len(names) / columns)


def _row_names(axes: "Axes") -> dict[float, str]:
    """Each name at its height, where the y axis lists names and no quantity."""
    siblings = axes.get_shared_y_axes().get_siblings(axes)
    if any(one.get_ylabel() for one in siblings) or axes.figure.get_supylabel():
        return {}
    heights = axes.get_yticks()
    return dict(
        zip(heights, axes.yaxis.get_major_formatter().format_ticks([*heights]), strict=True)
    )


def _points(axes: "Axes") -> Iterator[tuple[str, float, float, float, str]]:
    from matplotlib.collections import PathCollection
    from matplotlib.container import ErrorbarContainer

    bars: dict[Any, Any] = {
        one.lines[0]: one for one in axes.containers if isinstance(one, ErrorbarContainer)
    }
    caps = {cap for one in bars.values() for cap in one.lines[1]}
    lines = [one for one in axes.lines if one.get_transform() == axes.transData and one not in caps]
    scatters = [one for one in axes.collections if isinstance(one, PathCollection)]
    drawn: list[tuple[Any, Any]] = [(one, one.get_xydata()) for one in lines]
    drawn += [(one, one.get_offsets()) for one in scatters]
    rows, title = _row_names(axes), " ".join(axes.get_title("left").split())
    for number, (artist, points) in enumerate(drawn, 1):
        in_legend = str(bars.get(artist, artist).get_label())
        name = artist.get_gid() or (f"curve {number}" if in_legend.startswith("_") else in_legend)
        is_curve = artist in lines and artist.get_linestyle() != "None"
        lowest = min((y for _, y in points if math.isfinite(y)), default=0.0)
        errors = [math.nan] * len(points)
        if artist in bars and bars[artist].has_yerr:
            ends = bars[artist].lines[2][-1].get_segments()
            errors = [(one[1][1] - one[0][1]) / 2 if len(one) == 2 else math.nan for one in ends]
        for (x, y), error in zip(points, errors, strict=False):
            away = {abs(height - (lowest if is_curve else y)): row for height, row in rows.items()}
            yield name.strip(), float(x), float(y), float(error), away[min(away)] if away else title
