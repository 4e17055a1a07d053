"""A campaign's files: its page, its table and, if wanted, its figures."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from rigdaq.analysis.campaign import Campaign
from rigdaq.analysis.campaign.groups import AGREEMENT_PERCENT, FEWEST_REPEATS
from rigdaq.analysis.campaign.table import csv_text, tidy_rows
from rigdaq.core.errors import InputError
from rigdaq.core.files import refuse_existing, write_new_text
from rigdaq.report import campaign_tables
from rigdaq.report.campaign_figures import numbered, trend_plates
from rigdaq.report.campaign_overlays import overlay_plates
from rigdaq.report.figures import save_plates
from rigdaq.report.page import write_page
from rigdaq.report.paper import AS_DRAWN, Paper

PAGE, TABLE, FIGURES = "campaign.html", "campaign.csv", "figures"


def check_outputs(folder: Path, names: Sequence[str] = (PAGE, TABLE)) -> None:
    """Refuse the folder before any work is done."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file. Name a folder for the report and the table.")
    for name in names:
        refuse_existing(folder / name, replaceable=True)


def write_campaign(
    campaign: Campaign, folder: Path, figure_format: str | None = None, paper: Paper = AS_DRAWN
) -> Path:
    """Write campaign.csv and campaign.html, and return the page.

    With a format (svg, pdf or png), each figure is also saved in the subfolder `figures`.
    """
    check_outputs(folder)
    rows = tidy_rows(campaign.shots, campaign.groups)
    write_new_text(folder / TABLE, csv_text(rows), replaceable=True)
    trends, overlays = list(trend_plates(campaign)), list(overlay_plates(campaign))
    write_page(
        folder / PAGE,
        "campaign.html.j2",
        title=f"Campaign: {campaign.folder.resolve().name}",
        simulated=[shot.setup.simulated for shot in campaign.shots],
        campaign=campaign,
        tables=campaign_tables,
        trends=trends,
        overlays=overlays,
        fewest_repeats=FEWEST_REPEATS,
        agreement_percent=AGREEMENT_PERCENT,
    )
    if figure_format is not None:
        save_plates(numbered(chain(trends, overlays)), folder / FIGURES, figure_format, paper)
    return folder / PAGE
