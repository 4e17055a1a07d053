"""The manual's examples, run as a reader would: page by page, in order."""

import re
import shlex
import shutil
from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

from rigdaq.cli.main import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
EXIT_STATUS = re.compile(r"# exit status (\d)")
QUOTED = "output"  # a block of this language is what the command before it prints
CUT = "...\n"  # ends a quotation that leaves out the rest


def text_of(page):
    return page.read_text(encoding="utf-8")


def has_examples(page):
    return any(block[1] in ("sh", "python") for block in BLOCK.finditer(text_of(page)))


def makes_its_own_shots(page):
    """The other pages take it that `shots` holds the demo's two."""
    return "\nrigdaq demo --out shots" in text_of(page)


def run_examples(page, folder):
    """Return each quotation's block, with what is printed today in as many lines."""
    shutil.copytree(ROOT / "docs" / "samples", folder / "docs" / "samples", dirs_exist_ok=True)
    namespace, result, quotations = {"__name__": "__main__"}, None, []
    with chdir(folder):
        for block in BLOCK.finditer(text_of(page)):
            language, title, body = block.groups()
            if language == QUOTED:
                lines = (result.stdout or result.stderr).strip("\n").splitlines()
                printed = [f"{line.rstrip()}\n" for line in lines]
                if body.endswith(CUT):
                    printed = [*printed[: body.count("\n") - 1], CUT]
                quotations.append((block, "".join(printed)))
            elif title:
                Path(title).write_text(body, encoding="utf-8")
            elif language == "python":
                exec(compile(body, page.name, "exec"), namespace)
            elif language == "sh":
                for line in body.replace("\\\n", " ").splitlines():
                    result = _run(line)
    return quotations


def _run(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "rigdaq", line
    result = CliRunner(env={"COLUMNS": "80"}).invoke(cli, arguments, catch_exceptions=False)
    stated = EXIT_STATUS.search(line)
    assert result.exit_code == (int(stated[1]) if stated else 0), f"{line}\n{result.output}"
    return result
