"""Runs every command and example of the README and the manual, and follows their links."""

import re
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rigdaq.cli.main import COMMANDS, cli
from tests.manual.examples import (
    BLOCK,
    PAGES,
    ROOT,
    has_examples,
    makes_its_own_shots,
    run_examples,
    text_of,
)


@pytest.fixture(scope="module")
def demo_shots(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "shots"
    result = CliRunner().invoke(cli, ["demo", "--out", str(folder)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return folder


def test_the_demo_leaves_two_shots_with_their_reports(demo_shots, rigdaq_cli):
    for suffix in (".h5", ".html"):
        assert sorted(path.stem for path in demo_shots.glob(f"*{suffix}")) == ["closed", "vented"]
    assert "never overwritten" in rigdaq_cli("demo", "--out", demo_shots, status=2).stderr


def wording_of(printed):
    """Without the digits, which a processor's rounding or the date may change."""
    return re.findall(r"[A-Za-z]{2,}", printed)


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_quoted(page, demo_shots, tmp_path):
    if not makes_its_own_shots(page):
        shutil.copytree(demo_shots, tmp_path / "shots")
    for block, printed in run_examples(page, tmp_path):
        assert wording_of(block[3]) == wording_of(printed), "run python -m docs.pictures tutorials"


@pytest.mark.slow
def test_the_readmes_program_passes_mypy(tmp_path):
    pytest.importorskip("mypy")
    (program,) = (one[3] for one in BLOCK.finditer(text_of(PAGES[0])) if one[1] == "python")
    command = [sys.executable, "-m", "mypy", "--cache-dir", ".mypy_cache/linux", "-c", program]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", BLOCK.sub("", text_of(page))):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_the_manual_every_command():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text_of(PAGES[0])] == []
    manual = "".join(map(text_of, PAGES))
    names = [name for section in COMMANDS.values() for name in section]
    assert [name for name in names if f"rigdaq {name}" not in manual] == []
