"""A viewer in its own process, and a researcher who works it in a real browser."""

import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.console.driving import COMMAND, PATIENCE_S

# Where a time of the chart lies on the page, in the lane with that id.
PLACE = """([id, time]) => {
    const box = chart.canvas.getBoundingClientRect();
    const lane = chart.lanes.find((one) => one.id === id);
    return [box.left + chart.x(time), box.top + lane.top + lane.height / 2];
}"""


@contextmanager
def viewer(*arguments):
    """Yields the process and its address."""
    command = [*COMMAND, "view", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            url = process.stdout.readline().decode().strip()
            assert url, process.stderr.read()
            yield process, url
        finally:
            process.kill()
        assert b"Traceback" not in (errors := process.stderr.read()), errors.decode()


@contextmanager
def viewing(browser, *arguments, size=(1366, 768)):
    with (
        viewer(*arguments) as (process, url),
        browser.new_context(viewport={"width": size[0], "height": size[1]}) as context,
    ):
        page, requested, errors = context.new_page(), [], []
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("request", lambda request: requested.append(request.url))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(url)
        researcher = Researcher(page, process)
        researcher.settle()
        yield researcher
        assert errors == []
        assert [one for one in requested if not one.startswith(url.partition("/?")[0])] == []


class Researcher:
    def __init__(self, page, process):
        self.page, self.process = page, process

    def settle(self):
        self.page.locator("body:not(.busy) canvas[data-state=drawn]").wait_for()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.settle()

    def key(self, key):
        self.page.keyboard.press(key)
        self.settle()

    def type(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")
        self.settle()

    def place(self, lane, time_s):
        return self.page.evaluate(PLACE, [lane, time_s])

    def drag(self, lane, from_s, to_s):
        self.page.mouse.move(*self.place(lane, from_s))
        self.page.mouse.down()
        self.page.mouse.move(*self.place(lane, to_s), steps=3)
        self.page.mouse.up()
        self.settle()

    def put_cursor(self, name, time_s):
        self.page.mouse.click(*self.place("pressure", time_s))
        self.key(name)

    def result(self, label):
        cell = self.page.locator("#results tr", has=self.page.get_by_text(label, exact=True))
        expect(cell).to_have_count(1)
        return cell.locator("td").inner_text()
