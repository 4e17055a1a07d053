"""A shot's report: one page that stands alone, and its figures as files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

from rigdaq.analysis.shot import ShotAnalysis, as_analysed
from rigdaq.recording.checksum import sha256_of
from rigdaq.recording.model import Recording
from rigdaq.report import methods, provenance, shot_tables
from rigdaq.report.figures import Plate, file_word, mark_simulated, save_plates
from rigdaq.report.flame_figures import flame_plates
from rigdaq.report.form import OperatingForm
from rigdaq.report.page import check_page_path, write_page
from rigdaq.report.paper import AS_DRAWN, Paper
from rigdaq.report.pressure_figures import pressure_plates
from rigdaq.report.vented_figures import vented_plates

if TYPE_CHECKING:
    from rigdaq.report.predictions import Predictions

Analysed = tuple[Recording, ShotAnalysis]


class _Section:
    """One shot's part of a page. Figures are drawn when asked for, and not kept."""

    def __init__(self, recording: Recording, shot: ShotAnalysis, paper: Paper = AS_DRAWN) -> None:
        self.recording, self.shot, self.paper = recording, shot, paper
        self.form = OperatingForm(recording.log) if recording.log else None

    @cached_property
    def predictions(self) -> "Predictions | str | None":
        if self.shot.vented is None:
            return None
        from rigdaq.report.predictions import predictions_of

        return predictions_of(self.shot)

    def pressure_plates(self) -> Iterator[Plate]:
        plates = pressure_plates(self.recording, self.shot, self.paper)
        return self._marked(chain(plates, vented_plates(self.shot, self.paper)))

    def flame_plates(self) -> Iterator[Plate]:
        recording = as_analysed(self.recording, self.shot.options)
        return self._marked(flame_plates(recording, self.shot, self.paper))

    def prediction_plates(self) -> Iterator[Plate]:
        if self.predictions is not None and not isinstance(self.predictions, str):
            yield from self._marked([self.predictions.plate()])

    def _marked(self, plates: Iterable[Plate]) -> Iterator[Plate]:
        for plate in plates:
            if self.shot.simulated:
                mark_simulated(plate.figure)
            yield plate


def write_report(shots: Sequence[Analysed], path: Path) -> None:
    """One page for all the shots; several get a summary first, and a sheet of paper each."""
    check_page_path(path)
    analyses = [shot for _, shot in shots]
    files = {shot.path.name for shot in analyses if shot.path}
    several = f"{len(shots)} shots" + (f" in {files.pop()}" if len(files) == 1 else "")
    write_page(
        path,
        "shot.html.j2",
        title=analyses[0].name if len(shots) == 1 else several,
        simulated=[shot.simulated for shot in analyses],
        sections=[_Section(*one) for one in shots],
        summary=shot_tables.summary_table(analyses),
        tables=shot_tables,
        provenance=provenance,
        methods=methods,
        checksum=cache(sha256_of),
    )


def save_figures(
    shots: Sequence[Analysed], folder: Path, kind: str, paper: Paper = AS_DRAWN
) -> list[Path]:
    """Save the report's figures as SHOT-FIGURE.KIND, where the kind is svg, pdf or png."""
    return save_plates(_named_plates(shots, paper), folder, kind, paper)


def _named_plates(shots: Sequence[Analysed], paper: Paper) -> Iterator[Plate]:
    taken: set[str] = set()
    for recording, shot in shots:
        word = file_word(shot.name)
        stems = (word if number == 1 else f"{word}-{number}" for number in count(1))
        stem = next(stem for stem in stems if stem.casefold() not in taken)
        taken.add(stem.casefold())
        section = _Section(recording, shot, paper)
        for make in (section.pressure_plates, section.flame_plates, section.prediction_plates):
            yield from (replace(plate, name=f"{stem}-{plate.name}") for plate in make())
