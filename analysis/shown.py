"""How a shot's results show themselves at a prompt and in a notebook."""

from typing import TYPE_CHECKING, Any, Literal, cast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class ShownShot:
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        what: Literal["pressure", "dpdt", "flame"] | None = None,
        unit: str = "barg",
    ) -> "Axes":
        """Draw the fitted pressure or dP/dt against time, or the flame's speed against position.

        It draws on `ax`, or on new axes, and returns them. `unit` is that of the pressure.
        """
        from rigdaq.report.notebook.shot import plot

        return plot(cast(Any, self), ax, what, unit)

    def to_frame(
        self, what: Literal["pressure", "arrivals", "speeds", "curve"] | None = None
    ) -> "DataFrame":
        """A row for each transducer, flame probe, flame speed, or point of the fitted curves."""
        from rigdaq.report.notebook.shot import to_frame

        return to_frame(cast(Any, self), what)

    def _repr_html_(self) -> str:
        from rigdaq.report.notebook.shot import as_html

        return as_html(cast(Any, self))


class ShownTransducer:
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        what: Literal["pressure", "dpdt"] = "pressure",
        unit: str = "barg",
    ) -> "Axes":
        """Draw the fitted pressure or dP/dt on `ax`, or on new axes, and return them."""
        from rigdaq.report.notebook.shot import plot_results

        return plot_results({"fit": cast(Any, self)}, ax, what, unit)

    def to_frame(self) -> "DataFrame":
        """The results in one row, with their units in the columns' names."""
        from rigdaq.report.notebook.shot import result_frame

        return result_frame(cast(Any, self))

    def _repr_html_(self) -> str:
        from rigdaq.report.notebook.shot import result_html

        return result_html(cast(Any, self))

    def __repr__(self) -> str:
        values = {name: getattr(self, name, None) for name in ("pmax", "dpdt_max", "kg", "kg_05")}
        bound = "≥" if getattr(self, "lower_bound", False) else "="
        parts = [f"{name} {bound} {value}" for name, value in values.items() if value is not None]
        parts += [f"[{flag.code}]" for flag in getattr(self, "flags", ())]
        return f"<{type(self).__name__}: {', '.join(parts)}>"
