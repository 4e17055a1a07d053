"""The pages and plots of `rigdaq vent` and `rigdaq vent-evidence`."""

from pathlib import Path
from typing import TYPE_CHECKING

from rigdaq.analysis.venting import Evidence, VentComparison
from rigdaq.analysis.venting.comparison import DISCLAIMER
from rigdaq.analysis.venting.measurements import PROVENANCE
from rigdaq.core.errors import InputError
from rigdaq.report import vent_tables
from rigdaq.report.figures import check_figure_path, save_figure
from rigdaq.report.page import check_page_path, write_page
from rigdaq.report.paper import Paper
from rigdaq.report.vent_figures import against_k_figure, comparison_figure, ratio_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_outputs(report: Path | None, *plots: Path | None) -> None:
    for plot in filter(None, plots):
        check_figure_path(plot)
    if report is not None:
        check_page_path(report)


def write_comparison(
    comparison: VentComparison, report: Path | None, plot: Path | None, paper: Paper
) -> None:
    if plot is not None:
        _save(comparison_figure(comparison), plot, paper)
    if report is not None:
        drawing = comparison_figure(comparison)
        _page(report, "vent.html.j2", comparison, drawing=drawing, simulated=[comparison.simulated])


def write_evidence(
    evidence: Evidence,
    report: Path | None,
    plot: Path | None,
    ratio_plot: Path | None,
    paper: Paper,
) -> None:
    for path, draw in ((plot, against_k_figure), (ratio_plot, ratio_figure)):
        if path is not None:
            _save(draw(evidence), path, paper)
    if report is not None:
        figures = {"against_k": against_k_figure(evidence), "ratios": ratio_figure(evidence)}
        simulated = [shot.simulated for shot in evidence.shots] + [False]  # the table's are real
        _page(report, "vent_evidence.html.j2", evidence, simulated=simulated, **figures)


def _save(figure: "Figure | None", path: Path, paper: Paper) -> None:
    if figure is None:
        raise InputError("No method gives a pressure here, so there is no plot. Ask for none.")
    save_figure(figure, path, paper)


def _page(path: Path, template: str, result: VentComparison | Evidence, **more: object) -> None:
    write_page(
        path,
        template,
        title=result.title,
        result=result,
        tables=vent_tables,
        disclaimer=DISCLAIMER,
        provenance=PROVENANCE,
        **more,
    )
