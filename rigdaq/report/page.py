"""Self-contained HTML pages. Templates extend base.html.j2, and every value is escaped."""

import math
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rigdaq.core.errors import InputError
from rigdaq.core.files import refuse_existing, write_new_text
from rigdaq.core.version import VERSION
from rigdaq.report.figures import data_uri

if TYPE_CHECKING:
    from jinja2 import Environment


def significant(number: float | None, digits: int = 3) -> str:
    """A number for a table, with no exponent in the everyday range; a dash for None."""
    if number is None:
        return "-"
    if not 1e-5 <= abs(number) < 1e7:
        return f"{number:.{digits}g}"
    exponent = math.floor(math.log10(abs(float(f"{number:.{digits}g}"))))
    return f"{number:.{max(0, digits - 1 - exponent)}f}"


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(data_uri=data_uri, significant=significant)
    return environment


def render_page(template: str, *, title: str, **context: Any) -> str:
    page = _environment().get_template(template)
    return page.render(title=title, version=VERSION, written_utc=datetime.now(UTC), **context)


def check_page_path(path: Path) -> None:
    """Refuse the path before any work is done."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so end {path} with .html.")
    refuse_existing(path, replaceable=True)


def write_page(path: Path, template: str, *, title: str, **context: Any) -> None:
    write_new_text(path, render_page(template, title=title, **context), replaceable=True)
