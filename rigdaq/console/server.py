"""Serves the console on the loopback address until the process is told to end."""

import gc
import math
import socket
import sys
import threading
from collections.abc import Callable
from typing import Annotated

from fastapi import FastAPI, HTTPException, Query
from fastapi.responses import FileResponse, Response
from nicegui import ui

from rigdaq.console.history import file_in
from rigdaq.console.session import Run, Session
from rigdaq.console.views.page import Page
from rigdaq.core.errors import RigdaqError
from rigdaq.procedures.panel import DELIBERATE_PAUSE_S, Panel
from rigdaq.procedures.signals import signals_abort
from rigdaq.web.serving import CHART_SCRIPT, guarded_server

_POLL_S = 0.1
_MAKING_SAFE = (
    "The run is aborted, and the console ends once the rig is safe. "
    f"Ctrl-C after a {DELIBERATE_PAUSE_S:g} s pause stops the purge too."
)
_SWITCH_INTERVAL_S = 0.001  # how long drawing a page may keep the control loop waiting
# Anyone may have put a page in the folder: it gets no script, and none of the console's rights.
_REPORT_POLICY = (
    "sandbox allow-downloads allow-modals; default-src 'none'; img-src data:; font-src data:; "
    "style-src 'unsafe-inline'; frame-ancestors 'none'"
)


def serve(
    session: Session,
    listener: socket.socket,
    announce: Callable[[str], None],
    warn: Callable[[str], None],
) -> Run | None:
    """Return the run that a signal cut short, once it has been cleaned up."""
    server, url = guarded_server(_application(session), listener)
    web = threading.Thread(target=server.run, args=([listener],), name="web server", daemon=True)
    rig = threading.Thread(target=session.work, name="rig")
    ending = _Ending(session)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with signals_abort(ending):
        web.start()
        rig.start()
        try:
            while web.is_alive() and not server.started:
                web.join(_POLL_S)
            gc.freeze()  # a full collection over all that is imported would stall the loop
            announce(url)
            while rig.is_alive() and web.is_alive() and ending.run is None:
                rig.join(_POLL_S)
            if ending.run is not None:
                warn(_MAKING_SAFE)
            while rig.is_alive() and web.is_alive():
                rig.join(_POLL_S)
        finally:
            ending.lose_operator("The console's server has stopped.")
            while rig.is_alive():
                rig.join(_POLL_S)
            server.should_exit = True
            web.join(5)
    return ending.run


class _Ending(Panel):
    """Takes the signals, which reach only the main thread, and hands them to the run."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.run: Run | None = None

    def abort(self, reason: str) -> None:
        """The signals are counted apart: a first Ctrl-C after ABORT must not stop the purge."""
        super().abort(reason)
        if run := self._close():
            run.abort(reason)
            if self.must_leave:
                run.panel.lose_operator(reason, leave_within_s=0)

    def lose_operator(self, reason: str, leave_within_s: float = math.inf) -> None:
        if run := self._close():
            run.panel.lose_operator(reason, leave_within_s)

    def _close(self) -> Run | None:
        self.run = self._session.close() or self.run
        return self.run


def _application(session: Session) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.get("/reports/{name}")
    def report(name: str) -> FileResponse:
        path = file_in(session.folder, name)
        if path is None or path.suffix != ".html":
            raise HTTPException(404, "There is no such report in the console's folder.")
        return FileResponse(path, headers={"content-security-policy": _REPORT_POLICY})

    @app.get("/chart.js")
    def chart_script() -> FileResponse:
        return FileResponse(CHART_SCRIPT, media_type="text/javascript")

    @app.get("/review/{number}/scene")
    def scene(number: int) -> Response:
        review = session.review
        if review is None or review.number != number:
            raise HTTPException(404, "These traces are no longer on show.")
        return Response(review.scene, media_type="application/json")

    @app.get("/review/{number}/samples")
    def samples(
        number: int,
        channel: Annotated[list[str], Query()],
        from_s: float,
        to_s: float,
        columns: int,
    ) -> Response:
        try:
            return Response(session.analyst.columns(number, channel, from_s, to_s, columns))
        except RigdaqError as error:
            raise HTTPException(404, str(error)) from error

    @ui.page("/")
    def console() -> None:
        Page(session)

    ui.run_with(
        app,
        title=f"{'SIMULATED ' if session.trainer else ''}rigdaq console",
        dark=True,
        tailwind=False,
        binding_refresh_interval=None,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return app
