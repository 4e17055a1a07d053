"""A run's results as the console shows them."""

from dataclasses import dataclass, field

from rigdaq.console.history import PastRun


@dataclass(frozen=True, eq=False)
class Review:
    run: PastRun
    results: tuple[tuple[str, str], ...] = ()
    remarks: tuple[str, ...] = ()
    is_early: bool = False  # made while the run went on
    number: int = 0  # by which the chart asks for its scene and samples
    scene: bytes | None = field(default=None, repr=False)  # as JSON, where there are traces
