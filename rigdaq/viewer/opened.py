"""One file in the viewer: its shots, their analyses, and the picks with their history."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rigdaq.analysis.shot import AnalysisOptions, Memo, ShotAnalysis, analyze_recording
from rigdaq.core.errors import InputError, RigdaqError
from rigdaq.recording.model import Recording
from rigdaq.recording.picks import Picks, read_picks, side_file_for, write_picks
from rigdaq.report.run import told
from rigdaq.viewer.edits import Change, changed
from rigdaq.web.scene import Samples, Scene

# Every shot in a file. One that --shot or the sheet leaves out has no options.
Prepared = Sequence[tuple[Recording, AnalysisOptions | None]]
_MOST_REMEMBERED = 200  # analyses of single channels, which make an undo immediate


@dataclass
class OpenShot:
    recording: Recording
    options: AnalysisOptions
    problem: str | None = None  # why it cannot be analysed
    scene: Scene | None = None
    _picks: Picks | None = None
    _memo: Memo = field(default_factory=dict)
    _samples: Samples = field(default_factory=Samples)

    def analysed(self, picks: Picks) -> Scene:
        picks = picks.for_shot(self.recording.name)
        if self.scene is None or picks != self._picks:
            shot: ShotAnalysis | None = None
            if len(self._memo) > _MOST_REMEMBERED:
                self._memo.clear()
            try:
                shot = analyze_recording(self.recording, self.options, picks, memo=self._memo)
                self.problem = None
            except Exception as error:  # its samples can still be looked at
                self.problem = told(error)
            self.scene, self._picks = Scene.of(self.recording, shot, self._samples), picks
        return self.scene


@dataclass(frozen=True)
class _Step:
    picks: Picks
    shot: int  # on which the step was taken


class OpenFile:
    """Its samples are let go when it has not been looked at for a while. Its history stays."""

    def __init__(self, path: Path, name: str, read: Callable[[], Prepared], side_file: Path | None):
        self.path, self.name, self._read = path, name, read
        self._side_file = side_file
        self.picks = Picks()
        self.unsaved: str | None = None  # why the picks are held in memory alone
        self.done: list[_Step] = []
        self.undone: list[_Step] = []
        self.shots: list[OpenShot] = []
        self.is_one_shot = True
        self._saved = Picks()

    @property
    def side_file(self) -> Path:
        return self._side_file or side_file_for(self.path)

    def open(self) -> None:
        """Read it, and take up whatever another program has since put in the side file."""
        if not self.shots:
            prepared = self._read()
            self.shots = [OpenShot(one, options) for one, options in prepared if options]
            self.is_one_shot = len(prepared) == 1
        if not self.shots:
            raise InputError(f"The sheet leaves {self.name} out. To see it, view it by its name.")
        try:
            saved = self._read_side_file()
        except InputError as error:
            raise InputError(f"{error} Mend or rename that file, and reload this page.") from error
        if saved != self._saved:
            self.picks, self._saved, self.unsaved = saved, saved, None
            self.done, self.undone = [], []

    def close(self) -> None:
        self.shots = []

    def change(self, index: int, change: Change) -> None:
        """A change that the analysis refuses is not kept, unless it refused the shot before."""
        shot = self.shots[index]
        layouts = {tuple(c.name for c in one.recording.channels) for one in self.shots}
        picks = changed(
            self.picks,
            change,
            shot.recording.name,
            is_alone=self.is_one_shot,
            shares_channels=len(layouts) == 1,
        )
        if picks == self.picks:
            return
        was_sound = shot.analysed(self.picks).shot is not None
        if shot.analysed(picks).shot is None and was_sound:
            problem = shot.problem
            shot.analysed(self.picks)
            raise InputError(f"That change was not kept. {problem}")
        self.done.append(_Step(self.picks, index))
        self.undone.clear()
        self._keep(picks)

    def retrace(self, index: int, *, back: bool) -> int:
        """Undo or redo one step. Return the shot that it concerns."""
        steps, opposite = (self.done, self.undone) if back else (self.undone, self.done)
        if not steps:
            return index
        step = steps.pop()
        opposite.append(_Step(self.picks, step.shot))
        self._keep(step.picks)
        return step.shot

    def _read_side_file(self) -> Picks:
        return read_picks(self.side_file) if self.side_file.exists() else Picks()

    def _keep(self, picks: Picks) -> None:
        self.picks = picks
        try:
            write_picks(self.side_file, picks)
            # What is shown is what `analyze` will read, to the last digit.
            self.picks = self._saved = self._read_side_file()
            self.unsaved = None
        except RigdaqError as error:
            self.unsaved = f"NOT SAVED, and lost when the viewer ends. {error}"
