"""Numbers such as `1,013`, whose mark no other number in the table proves to be decimal."""

import numpy as np

from rigdaq.core.errors import InputError
from rigdaq.core.units import pressure_unit
from rigdaq.recording.model import Channel

_MBAR_PA = 100.0


def refuse_thousands(column: Channel) -> None:
    """Refuse a column, read with a decimal mark, if that mark may well part the thousands."""
    values = np.abs(column.values())
    values = values[np.isfinite(values)]
    whole = values % 1 == 0
    marked = values[~whole]
    if not len(marked) or marked.min() < 1 or marked.max() >= 1000:
        return
    if not np.allclose(marked, marked.round(3), rtol=0, atol=1e-9):
        return
    unit = pressure_unit(column.unit)
    runs_to_thousands = unit is not None and unit.pa_per_unit <= _MBAR_PA
    if runs_to_thousands or values[whole].max(initial=0) > max(2 * marked.max(), 99):
        raise InputError(
            f"The mark in the numbers of {column.name!r} may be decimal or part the thousands: "
            f"{marked[0]:.3f} may stand for {1000 * marked[0]:.0f}. "
            "Save the numbers without thousands separators."
        )
