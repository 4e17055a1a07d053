"""Serves the viewer on the loopback address until the process is told to end."""

import json
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from fastapi import BackgroundTasks, Body, FastAPI, HTTPException, Query, Request
from fastapi.responses import FileResponse, Response

from rigdaq.core.errors import RigdaqError
from rigdaq.core.measured import Json
from rigdaq.viewer.edits import Edit
from rigdaq.viewer.library import Library
from rigdaq.web.serving import CHART_SCRIPT, guarded_server

_FOLDER = Path(__file__).parent / "assets"
_ASSETS = {path.name: path for path in (*_FOLDER.iterdir(), CHART_SCRIPT)}
# Named here, since Windows takes a script's type from its registry, where it may be wrong.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
_POLICY = "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"


def serve(library: Library, listener: socket.socket, announce: Callable[[str], None]) -> None:
    server, url = guarded_server(application(library), listener)
    threading.Thread(target=library.survey, name="survey", daemon=True).start()
    with suppress(KeyboardInterrupt):
        announce(url)  # the listener holds a request until the server takes it
        server.run([listener])


def application(library: Library) -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.exception_handler(RigdaqError)
    def refuse(_: Request, error: RigdaqError) -> Response:
        return _json({"error": str(error)}, 400)

    @app.get("/")
    def index() -> Response:
        return asset("viewer.html")

    @app.get("/assets/{name}")
    def asset(name: str) -> Response:
        if name not in _ASSETS:
            raise HTTPException(404)
        headers = {"content-security-policy": _POLICY, "cache-control": "no-cache"}
        return FileResponse(_ASSETS[name], 200, headers, _MEDIA_TYPES[_ASSETS[name].suffix])

    @app.get("/api/shots")
    def shots() -> Response:
        return _json(library.listing())

    @app.get("/api/shots/{shot_id}")
    def page(shot_id: str) -> Response:
        return _json(library.page(shot_id))

    @app.post("/api/shots/{shot_id}")
    def change(shot_id: str, edit: Annotated[Edit, Body()]) -> Response:
        return _json(library.page(shot_id, edit))

    @app.get("/api/shots/{shot_id}/samples/{zero_s}")
    def samples(
        shot_id: str,
        zero_s: float,  # the page's own, since another tab may have moved the ignition
        channel: Annotated[list[str], Query()],
        from_s: float,
        to_s: float,
        columns: int,
        afterwards: BackgroundTasks,
    ) -> Response:
        scene = library.scene(shot_id)
        content = scene.columns(channel, from_s, to_s, columns, zero_s)
        afterwards.add_task(scene.prepare, channel)
        return Response(content, media_type="application/octet-stream")

    return app


def _json(document: Json, status: int = 200) -> Response:
    """In ASCII, so that a file's name that is not Unicode does not stop the page."""
    return Response(json.dumps(document, allow_nan=False), status, media_type="application/json")
