"""A series' page. It is made from the folder alone, and made anew whenever the series stops."""

from pathlib import Path

from rigdaq.core.files import replacing
from rigdaq.core.rig.model import Rig
from rigdaq.report import series_tables
from rigdaq.report.campaign_figures import trend_plates
from rigdaq.report.campaign_overlays import overlay_plates
from rigdaq.report.page import write_page
from rigdaq.series.progress import Progress

PAGE = "series.html"


def write_series(progress: Progress, rig: Rig) -> Path:
    campaign, path = progress.campaign, progress.folder / PAGE
    with replacing():
        write_page(
            path,
            "series.html.j2",
            title=f"Series: {progress.folder.resolve().name}",
            simulated=[one.shot.setup.simulated for one in progress.attempts if one.shot],
            progress=progress,
            rig=rig,
            tables=series_tables,
            figures=[*trend_plates(campaign), *overlay_plates(campaign)],
        )
    return path
