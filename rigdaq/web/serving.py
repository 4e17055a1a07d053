"""A guarded web server on the loopback address."""

import socket
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp

from rigdaq.core.errors import InputError
from rigdaq.web.guard import LOOPBACK, Guard

CHART_SCRIPT = Path(__file__).parent / "assets" / "chart.js"


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: it is in use, or not allowed. "
            "End the other console or viewer, or choose another --port."
        ) from error


def guarded_server(app: ASGIApp, listener: socket.socket) -> tuple[uvicorn.Server, str]:
    """The server, to be run on the listener, and the one address that lets a browser in."""
    guard = Guard(app, listener.getsockname()[1])
    config = uvicorn.Config(
        guard, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=1
    )
    return uvicorn.Server(config), guard.url
