"""Results in a notebook: what their `plot()`, `to_frame()` and HTML forms are made with.

The results reach up to this package when one of those is called. It is the one exception to the
layers, so that no calculation needs Matplotlib or pandas.
"""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

from rigdaq.core.errors import InputError
from rigdaq.report.tables import TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_or_new(ax: "Axes | None") -> "Axes":
    """The user's axes, or new ones from pyplot, which a notebook shows by itself."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax takes one Matplotlib Axes, not {type(ax).__name__}.")
    return ax


def as_text(text: str) -> str:
    """A user's text for a label on the user's own axes, where a $ would start mathematics."""
    return text.replace("$", r"\$")


def html(title: str, table: TextTable, remarks: Iterable[str] = ()) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = row(table.headers, "th") + "".join(row(cells, "td") for cells in table.rows)
    items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
    return f"<div><b>{escape(title)}</b><table>{rows}</table><ul>{items}</ul></div>"
