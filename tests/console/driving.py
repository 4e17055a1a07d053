"""A console in its own process, and an operator who works it in a real browser."""

import json
import subprocess
import sys
import time

from playwright.sync_api import expect

PATIENCE_S = 60  # only a failure waits this long
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
COMMAND = [sys.executable, "-m", "rigdaq"]


def wait_for(condition, pause=time.sleep):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        pause(0.05)
    return result


class Console:
    def __init__(self, folder, rig="sphere-20l", *more):
        self.out = folder / "out"
        self._plant_log = folder / "plant.jsonl"
        self._errors = folder / "errors.txt"
        self._events_before = 0
        options = ["--sim", "--port", "0", "--out", self.out, "--sim-log", self._plant_log]
        with self._errors.open("wb") as errors:
            self.process = subprocess.Popen(
                [*COMMAND, "console", rig, *options, *more],
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                cwd=folder,
            )
        self.url = self.process.stdout.readline().strip()
        assert self.url, self.errors
        self.address = self.url.partition("/?")[0]

    @property
    def errors(self):
        return self._errors.read_text(encoding="utf-8")

    @property
    def events(self):
        """The plant's own account of the present run."""
        whole_lines = self._plant_log.read_text(encoding="utf-8").split("\n")[:-1]
        return [json.loads(line) for line in whole_lines[self._events_before :]]

    def forget_events(self):
        self._events_before += len(self.events)

    @property
    def plant(self):
        return self.events[-1]["plant"]

    @property
    def sparks(self):
        return [event["plant"] for event in self.events if event["event"] == "spark"]

    @property
    def has_ended(self):
        return any(event["event"] == "end" for event in self.events)

    @property
    def is_idle(self):
        is_clean = self.has_ended and not self.plant["flammable"]
        return self.process.poll() is None and (is_clean or not self.events)

    def close(self):
        self.process.kill()
        self.process.communicate()


class Operator:
    def __init__(self, console, browser):
        self.console = console
        self.page = page = browser.new_page(viewport={"width": 1366, "height": 768})
        self.requested, self.page_errors = [], []
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("request", lambda request: self.requested.append(request.url))
        page.on("pageerror", lambda error: self.page_errors.append(str(error)))
        page.goto(console.url)
        self.await_fresh()

    def await_fresh(self):
        expect(self.page.locator("html")).to_contain_class("fresh")

    def reload(self):
        self.page.reload()
        self.await_fresh()

    def wait_for(self, condition):
        return wait_for(condition, lambda seconds: self.page.wait_for_timeout(1000 * seconds))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        self.button(name).click()

    def lamp(self, name):
        return self.page.locator(f"[data-lamp={name}] b")

    def show_the_rig(self):
        if self.button("Back to the rig").is_visible():
            self.press("Back to the rig")

    def start_shot(self, button="Start shot"):
        self.console.forget_events()
        self.show_the_rig()
        self.press("1000x")
        self.press(button)
        expect(self.page.locator(".desk.run")).to_be_visible()

    def confirm(self, words):
        question = self.page.locator(".question", has_text=words)
        expect(question).to_be_visible()
        self.press("Confirm")
        expect(question).to_have_count(0)

    def go_to_arm(self, button="Start shot"):
        self.start_shot(button)
        self.confirm("Connect")
        self.confirm("interlock socket")
        self.press("Park the line")
        if self.button("Shut the door").count():
            self.press("Shut the door")
        self.confirm("everyone has left")
        expect(self.button("ARM")).to_be_enabled()

    def go_to_fire(self, button="Start shot"):
        self.go_to_arm(button)
        self.press("ARM")
        expect(self.button("FIRE")).to_be_enabled()
        assert self.console.plant["spark_armed"]

    def expect_outcome(self, *words):
        for word in words:
            expect(self.page.locator(".verdict")).to_contain_text(word)
        assert self.console.has_ended
        expect(self.page.get_by_role("link", name="Open the report")).to_be_visible()
