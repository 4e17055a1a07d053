"""Lets in only the browser that was given the token, and only on behalf of our own page."""

import secrets
from collections.abc import Iterable

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
_NO_TOKEN = "Open the whole address that rigdaq printed. Its token is new at each start."
_HEADERS = {
    # Vue compiles NiceGUI's templates in the browser, which takes inline and evaluated scripts.
    "content-security-policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-frame-options": "DENY",
    "x-content-type-options": "nosniff",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
}


class Guard:
    """Wraps the whole application, so that no route and no websocket can be forgotten."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._token = secrets.token_urlsafe(24)
        self._hosts = (f"{LOOPBACK}:{port}", f"localhost:{port}")
        self._cookie = f"rigdaq-{port}"  # a browser shares its cookies between ports
        self.url = f"http://{self._hosts[0]}/?token={self._token}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        refusal = self._refusal(request)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if refusal is None and "token" in request.query_params:
                    cookie = f"{self._cookie}={self._token}; HttpOnly; SameSite=Strict; Path=/"
                    headers.append("set-cookie", cookie)
            await send(message)

        if refusal is None:
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str | None:
        headers = request.headers
        hosts = headers.getlist("host")
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return f"rigdaq answers only as {self._hosts[0]}."
        if any(origin != f"http://{hosts[0]}" for origin in headers.getlist("origin")):
            return "rigdaq takes no requests from other pages."
        if "token" in request.query_params:
            return None if self._is_token(request.query_params.getlist("token")) else _NO_TOKEN
        # A page on another port of this computer is of the same site, and so sends the cookie.
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return _NO_TOKEN
        return None if self._is_token([request.cookies.get(self._cookie, "")]) else _NO_TOKEN

    def _is_token(self, offered: Iterable[str]) -> bool:
        token = self._token.encode()
        return all(secrets.compare_digest(one.encode(errors="replace"), token) for one in offered)
