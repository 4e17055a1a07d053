"""A pandas DataFrame, headed as a CSV would be."""

from typing import Any

import numpy as np
import pandas as pd

from rigdaq.recording.importers.labels import bare_unit, is_unit, split_label
from rigdaq.recording.importers.sheet import CLOCK, Sheet, column_of, finite_floats, listed, unnamed
from rigdaq.recording.importers.table import column_of_texts
from rigdaq.recording.model import Channel

_SECOND = pd.Timedelta(seconds=1)


def sheet_of(frame: "pd.DataFrame | pd.Series[Any]") -> Sheet:
    frame = pd.DataFrame(frame)
    sheet, worded = Sheet("", []), []
    labelled = [(label, frame.iloc[:, place]) for place, label in enumerate(frame.columns)]
    for place, (label, cells) in enumerate([*_index_columns(frame.index), *labelled]):
        name, unit = _name_and_unit(label, place)
        if (column := _column(name, unit, cells, sheet.notes)) is None:
            worded.append(name)
        else:
            sheet.columns.append(column)
    if worded:
        sheet.notes.append(f"Left out, as they hold no plain numbers: {listed(worded)}.")
    return sheet


def _index_columns(index: "pd.Index[Any]") -> "list[tuple[object, pd.Series[Any]]]":
    """Row numbers matter only where they show that rows were dropped."""
    if index.nlevels == 1 and index.name is None:
        if index.dtype.kind not in "iu":
            return [("time" if index.dtype.kind in "fmM" else None, pd.Series(index))]
        steps = np.diff(index.to_numpy())
        has_gaps = len(steps) and steps.min() >= 1 and 0.9 < np.mean(steps == 1) < 1
        return [("index", pd.Series(index))] if has_gaps else []
    return [(name, pd.Series(index.get_level_values(at))) for at, name in enumerate(index.names)]


def _name_and_unit(label: object, place: int) -> tuple[str, str]:
    if isinstance(label, tuple):  # several header rows, of which the last may hold the units
        parts = [str(part) for part in label if not str(part).startswith("Unnamed: ")]
        if len(parts) > 1 and is_unit(unit := bare_unit(parts[-1])):
            return " ".join(parts[:-1]), unit
        label = " ".join(parts)
    return split_label(label) if isinstance(label, str) and label else (unnamed(place), "")


def _column(name: str, unit: str, cells: "pd.Series[Any]", notes: list[str]) -> Channel | None:
    kind = cells.dtype.kind
    if kind in "mM":
        elapsed = cells - cells.min() if kind == "M" else cells
        return column_of(
            name, CLOCK if kind == "M" else "s", finite_floats(pd.TimedeltaIndex(elapsed) / _SECOND)
        )
    if kind in "biuf":
        return column_of(name, unit, finite_floats(cells.to_numpy(float, na_value=np.nan)))
    texts = ["" if lacks else str(cell) for cell, lacks in zip(cells, cells.isna(), strict=True)]
    return column_of_texts(name, unit, texts, notes)
