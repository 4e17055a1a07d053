"""The example notebook, in a real kernel."""

import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

NOTEBOOK = Path(__file__).parents[2] / "docs" / "example.ipynb"
EXECUTE = """
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], 4)
nbformat.write(nbclient.execute(notebook), "done.ipynb")
"""


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_tables_and_plots(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    command = [sys.executable, "-c", EXECUTE, NOTEBOOK]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert ended.returncode == 0, ended.stderr
    cells = nbformat.read(tmp_path / "done.ipynb", 4).cells
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    assert sum("image/png" in one for one in shown) == 3
    tables = [one for one in shown if "text/html" in one]
    assert len(tables) == 3
    assert "Pmax" in tables[0]["text/html"]
    assert max(len(one["text/plain"]) for one in tables) < 500
