"""Who is let in, tried on a console of the tests' own."""

from http.client import HTTPConnection
from importlib.metadata import version
from urllib.parse import quote, urlsplit

import httpx
import pytest

from rigdaq.web.guard import Guard
from tests.console.driving import PATIENCE_S, Console

UPGRADE = {
    "connection": "Upgrade",
    "upgrade": "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
OTHER_PAGES = [
    {"origin": "http://example.test"},
    {"origin": "http://127.0.0.1:1"},
    {"origin": "https://127.0.0.1:PORT"},
    {"origin": "null"},
    {"host": "example.test:PORT"},
    {"host": "example.test:PORT", "origin": "http://example.test:PORT"},
    {"host": "127.0.0.1"},
]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    console = Console(tmp_path_factory.mktemp("served"))
    yield console
    console.close()


@pytest.fixture
def client(served):
    with httpx.Client(base_url=served.address, trust_env=False, timeout=PATIENCE_S) as client:
        yield client


def test_every_kind_of_route_needs_the_token(served, client):
    (served.out / "a.html").write_text("report", encoding="utf-8")
    routes = [
        "/",
        "/reports/a.html",
        f"/_nicegui/{version('nicegui')}/static/nicegui.js",
        "/_nicegui_ws/socket.io/?EIO=4&transport=polling",
    ]
    assert [client.get(route).status_code for route in routes] == [403] * 4
    client.get(served.url)
    assert [client.get(route).status_code for route in routes] == [200] * 4
    other = {"origin": "http://example.test"}
    assert [client.get(route, headers=other).status_code for route in routes] == [403] * 4


def test_only_reports_in_the_folder_are_served_and_they_run_no_script(served, client):
    (served.out / "é #1.html").write_text("report", encoding="utf-8")
    (served.out / "notes.txt").write_text("private", encoding="utf-8")
    (served.out.parent / "outside.html").write_text("private", encoding="utf-8")
    client.get(served.url)
    report = client.get(f"/reports/{quote('é #1.html')}")
    assert report.text == "report"
    assert report.headers["content-security-policy"].startswith("sandbox")
    assert "allow-scripts" not in report.headers["content-security-policy"]
    for name in ("notes.txt", "../outside.html", "..\\outside.html", "missing.html", "\0.html"):
        assert client.get(f"/reports/{quote(name, safe='')}").status_code == 404


def websocket_status(client, headers):
    cookie = "; ".join(f"{name}={value}" for name, value in client.cookies.items())
    connection = HTTPConnection(client.base_url.host, client.base_url.port, timeout=PATIENCE_S)
    try:
        path = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
        connection.request("GET", path, headers=UPGRADE | {"cookie": cookie} | headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_the_token_opens_the_page_and_then_its_websocket(served, client):
    own_page = {"origin": served.address}
    assert websocket_status(client, own_page) == 403
    page = client.get(served.url)
    assert "HttpOnly; SameSite=Strict" in page.headers["set-cookie"]
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
    assert websocket_status(client, own_page) == 101


@pytest.mark.parametrize("token", ["", "wrong", "%C3%A9%FF"])
def test_a_wrong_token_gets_advice_and_no_cookie(client, token):
    answer = client.get(f"/?token={token}")
    assert answer.status_code == 403
    assert "address that rigdaq printed" in answer.text
    assert "set-cookie" not in answer.headers


def test_the_token_of_another_start_is_refused(client):
    query = urlsplit(Guard(None, client.base_url.port).url).query
    assert client.get(f"/?{query}").status_code == 403


@pytest.mark.parametrize("other", OTHER_PAGES)
def test_another_host_or_origin_is_refused_even_with_the_token(served, client, other):
    port = str(client.base_url.port)
    headers = {name: value.replace("PORT", port) for name, value in other.items()}
    assert client.get(served.url).status_code == 200
    assert client.get(served.url, headers=headers).status_code == 403
    assert websocket_status(client, headers) == 403


def test_the_cookie_is_not_enough_for_a_page_on_another_port(served, client):
    client.get(served.url)
    assert client.get("/", headers={"sec-fetch-site": "same-site"}).status_code == 403
    assert client.get("/", headers={"sec-fetch-site": "same-origin"}).status_code == 200
