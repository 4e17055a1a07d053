"""The files in the viewer: which are held open, and the list of their shots, flagged ones first."""

import itertools
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from queue import Queue

from rigdaq.analysis.summary import flag_codes
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Json
from rigdaq.report.run import told
from rigdaq.report.shot_tables import headline
from rigdaq.viewer.edits import Change, Retrace
from rigdaq.viewer.opened import OpenFile
from rigdaq.viewer.page import page_of, unread_page
from rigdaq.web.scene import Scene

_MOST_OPEN = 8  # the shot in view, those overlaid on it, and one more


@dataclass(frozen=True)
class _Listed:
    name: str
    summary: str
    flags: list[str]
    is_first: bool  # it was flagged when first seen; it keeps its place while it is worked on


class Library:
    """A shot's id is FILE-SHOT, both counted from 0. One shot is analysed at a time."""

    def __init__(self, files: Sequence[OpenFile]) -> None:
        self._files = files
        self._listed: dict[tuple[int, int], _Listed] = {}
        self._recent: list[OpenFile] = []
        self._to_survey: Queue[int] = Queue()
        for number in range(len(files)):
            self._to_survey.put(number)
        self._turnstile = threading.Lock()  # lets the page in between two of the survey's shots
        self._analysing = threading.Lock()

    def survey(self) -> None:
        """For ever: analyse each shot for the list, and again when its file's picks change."""
        while True:
            number = self._to_survey.get()
            for index in itertools.count():
                if not self._survey_shot(number, index):
                    break
            self._to_survey.task_done()

    def _survey_shot(self, number: int, index: int) -> bool:
        """Return whether the file has another."""
        file = self._files[number]
        with self._turnstile:
            pass
        with self._analysing:
            with suppress(InputError):  # the file has lost that shot since it was last read
                self._page(number, index)
            if index + 1 < len(file.shots):
                return True
            if file not in self._recent and number > 0:
                file.close()
            return False

    def listing(self) -> Json:
        waiting, listed = self._to_survey.unfinished_tasks, dict(self._listed)
        for number, file in enumerate(self._files):
            listed.setdefault((number, 0), _Listed(file.name, "", [], False))
        places = sorted(listed, key=lambda place: (not listed[place].is_first, place))
        shots = [{"id": "{}-{}".format(*place)} | vars(listed[place]) for place in places]
        return {"shots": shots, "waiting": waiting}

    def page(self, shot_id: str, edit: Change | Retrace | None = None) -> Json:
        number, index = self._place(shot_id)
        with self._turnstile, self._analysing:
            file = self._looked_at(number)
            if edit is not None:
                file.open()
                self._check_index(file, index)
                if isinstance(edit, Retrace):
                    index = file.retrace(index, back=edit.action == "undo")
                else:
                    file.change(index, edit)
                if len(file.shots) > 1:
                    self._to_survey.put(number)
            return self._page(number, index)

    def scene(self, shot_id: str) -> Scene:
        """At once where it is on show, even while another shot is being analysed."""
        number, index = self._place(shot_id)
        shots = self._files[number].shots
        if index < len(shots) and (scene := shots[index].scene) is not None:
            return scene
        with self._turnstile, self._analysing:
            file = self._looked_at(number)
            file.open()
            self._check_index(file, index)
            return file.shots[index].analysed(file.picks)

    def _looked_at(self, number: int) -> OpenFile:
        file = self._files[number]
        self._recent = [*(one for one in self._recent if one is not file), file]
        while len(self._recent) > _MOST_OPEN:
            self._recent.pop(0).close()
        return file

    def _place(self, shot_id: str) -> tuple[int, int]:
        parts = shot_id.split("-")
        if len(parts) == 2 and all(part.isdecimal() and len(part) < 9 for part in parts):
            number, index = map(int, parts)
            if number < len(self._files):
                return number, index
        raise InputError("There is no such shot. Choose one from the list.")

    def _check_index(self, file: OpenFile, index: int) -> None:
        if index >= len(file.shots):
            raise InputError(f"{file.name} has no such shot. Choose one from the list.")

    def _page(self, number: int, index: int) -> Json:
        file, shot_id = self._files[number], f"{number}-{index}"
        try:
            file.open()
            self._check_index(file, index)
            opened = file.shots[index]
            name = file.name if file.is_one_shot else f"{file.name}: {opened.recording.name}"
            scene = opened.analysed(file.picks)
            page = page_of(shot_id, name, file, scene, opened.problem)
        except Exception as error:  # one bad file must not hide the others
            if index and index >= len(file.shots):
                raise
            self._list((number, index), file.name, "", ["not analysed"])
            return unread_page(shot_id, file, told(error))
        if scene.shot is None:
            self._list((number, index), name, "", ["needs an answer"])
        else:
            summary = " ".join(next(iter(headline(scene.shot)), ())).removeprefix("Result ")
            unexplained = ["reason missing"] * any(not one["reason"] for one in page["choices"])
            self._list((number, index), name, summary, [*flag_codes(scene.shot), *unexplained])
        return page

    def _list(self, place: tuple[int, int], name: str, summary: str, flags: list[str]) -> None:
        earlier = self._listed.get(place)
        is_first = earlier.is_first if earlier else any(one != "overruled" for one in flags)
        self._listed[place] = _Listed(name, summary, flags, is_first)
