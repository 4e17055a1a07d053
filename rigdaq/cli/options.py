"""Options that several commands share."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from rigdaq.core.errors import InputError
from rigdaq.core.files import replacing
from rigdaq.core.mixture import Mixture

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
_MIXTURE_OPTIONS = (
    click.option("--fuel", help="A fuel, or a blend such as hydrogen:0.2,methane:0.8."),
    click.option("--percent", type=float, help="Fuel in vol% of the mixture."),
    click.option("--phi", type=float, help="Equivalence ratio, instead of --percent."),
    click.option("--diluent", help="nitrogen, carbon-dioxide or argon."),
    click.option("--diluent-percent", type=float, default=0.0, help="Diluent in vol%."),
)
_FIGURE_OPTIONS = (
    click.option("--figure-width", metavar="WIDTH", help="one-column, two-column, or as in 120mm."),
    click.option("--figure-unit", metavar="UNIT", help="Pressure unit of saved figures, as kPa."),
    click.option(
        "--figure-limits", multiple=True, metavar="AXIS=LOW:HIGH", help="As in Time=0:150."
    ),
    click.option(
        "--figure-label", multiple=True, metavar="AXIS=TEXT", help="Your own label for an axis."
    ),
    click.option("--figure-data", is_flag=True, help="Save each figure's numbers as CSV too."),
)


def force_option(command: Callable[..., None]) -> Callable[..., None]:
    """Add --force, under which the command's replaceable files are replaced."""

    @click.option("--force", is_flag=True, help="Replace a report, figure or table that exists.")
    @wraps(command)
    def with_force(*args: Any, force: bool, **options: Any) -> None:
        with replacing(force):
            command(*args, **options)

    return with_force


def figure_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that fit saved figures to a paper; the command gets them as `paper`."""

    @wraps(command)
    def with_paper(*args: Any, **options: Any) -> None:
        from rigdaq.report.paper import Paper

        keys = ("width", "unit", "limits", "label", "data")
        paper = Paper.parse(**{key: options.pop(f"figure_{key}") for key in keys})
        command(*args, paper=paper, **options)

    return _with_options(with_paper, _FIGURE_OPTIONS)


def _with_options(command: Callable[..., None], options: Sequence[Any]) -> Callable[..., None]:
    for option in reversed(options):
        command = option(command)
    return command


def mixture_options(*, required: bool) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the mixture's options; the command gets them as one `mixture` argument."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_mixture(*args: Any, fuel: str | None, **options: Any) -> None:
            keys = ("percent", "phi", "diluent", "diluent_percent")
            strength = {key: options.pop(key) for key in keys}
            if fuel is None and (required or any(strength.values())):
                raise InputError("Name the mixture, as in --fuel methane --percent 9.5.")
            mixture = None if fuel is None else Mixture.of(fuel, **strength)
            command(*args, mixture=mixture, **options)

        return _with_options(with_mixture, _MIXTURE_OPTIONS)

    return decorate
