"""Saved figures as a journal wants them, and --force."""

import csv
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from rigdaq import analyze, read
from rigdaq.core.errors import InputError
from rigdaq.core.files import create_new, replacing, write_new_text
from rigdaq.report.figures import Plate, drawing, look, save_figure, save_plates
from rigdaq.report.paper import Paper
from rigdaq.report.shot import save_figures

PSI_PER_BAR = 14.5037738  # NIST Special Publication 811


def figure_of(name="P1"):
    with drawing() as figure:
        upper, lower = figure.subplots(2, sharex=True)
        upper.plot([0, 50, 100], [0, 2, 7], label=name)
        lower.errorbar([50], [200], [10], label="steepest")
        upper.set_ylabel("Pressure (barg)")
        lower.set(xlabel="Time from ignition (ms)", ylabel="dP/dt (bar/s)")
        figure.legend(loc="outside right center")
    return figure


def texts_of(path):
    return [one.text for one in ElementTree.parse(path).iter() if one.tag.endswith("}text")]


@pytest.mark.parametrize(("width", "mm"), [("one-column", 85), ("two-column", 178), ("12cm", 120)])
def test_a_figure_has_the_width_asked_for_and_its_text_is_text(tmp_path, width, mm):
    save_figure(figure_of("<P&1>"), tmp_path / "a.svg", Paper.parse(width=width))
    points = re.search(r'width="([\d.]+)pt"', (tmp_path / "a.svg").read_text(encoding="utf-8"))[1]
    assert float(points) * 25.4 / 72 == pytest.approx(mm, abs=0.5)
    assert {"Pressure (barg)", "<P&1>"} <= set(texts_of(tmp_path / "a.svg"))


def test_unit_limits_and_labels_are_the_users(tmp_path):
    figure = figure_of()
    paper = Paper.parse(unit="kPa", limits=["pressure=0:800", "Time=:80"], label=["time=t / ms"])
    save_figure(figure, tmp_path / "a.svg", paper)
    upper = figure.axes[0]
    assert upper.get_ylim() == pytest.approx((0, 8))
    assert upper.get_xlim()[1] == 80
    ticks = {one.get_text(): one.get_position()[1] for one in upper.get_yticklabels()}
    assert ticks["400"] == pytest.approx(4)
    assert {"Pressure (kPa gauge)", "dP/dt (kPa/s)", "t / ms"} <= set(texts_of(tmp_path / "a.svg"))


def test_the_plotted_numbers_come_as_csv_in_that_unit(tmp_path):
    save_figure(figure_of("=P1"), tmp_path / "a.pdf", Paper.parse(unit="psi", data=True))
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as stream:
        *trace, steepest = csv.DictReader(stream)
    assert {(row["series"], row["x_axis"]) for row in trace} == {
        ("'=P1", "Time from ignition (ms)")
    }
    assert [float(row["y"]) / PSI_PER_BAR for row in trace] == pytest.approx([0, 2, 7])
    assert (steepest["series"], steepest["y_axis"]) == ("steepest", "dP/dt (psi/s)")
    assert float(steepest["y_uncertainty"]) == pytest.approx(10 * PSI_PER_BAR)


@pytest.mark.parametrize(
    "typed",
    [
        {"width": "wide"}, {"width": "1mm"}, {"unit": "bara"}, {"unit": "volt"},
        {"limits": ["0:5"]}, {"limits": ["Time=5:0"]}, {"limits": ["Time=0,5"]},
        {"limits": ["Time=nan:5"]}, {"limits": ["Speed=0:5"]}, {"label": ["Speed=v"]},
    ],
)  # fmt: skip
def test_a_wish_that_cannot_be_met_is_refused_and_nothing_is_written(tmp_path, typed):
    with pytest.raises(InputError):
        save_plates([Plate("a", figure_of(), "")], tmp_path, "svg", Paper.parse(**typed))
    assert not list(tmp_path.iterdir())


def test_curves_differ_in_more_than_colour():
    looks = [look(index) for index in range(42)]
    assert len({(one["color"], one["linestyle"]) for one in looks}) == 42
    assert len({one["linestyle"] for one in looks[:6]}) == 6


def test_force_replaces_a_figure_and_nothing_else(tmp_path):
    figure, log = tmp_path / "a.svg", tmp_path / "a.jsonl"
    for path in (figure, log):
        path.write_text("old", encoding="utf-8")
    with pytest.raises(InputError, match="--force"):
        save_figure(figure_of(), figure)
    with replacing():
        save_figure(figure_of(), figure)
        with pytest.raises(InputError, match="never overwritten"):
            write_new_text(log, "new")
    assert figure.read_text(encoding="utf-8").startswith("<?xml")
    assert log.read_text(encoding="utf-8") == "old"


def test_a_replacement_that_fails_keeps_the_old_file(tmp_path):
    (path := tmp_path / "a.html").write_text("old", encoding="utf-8")
    with pytest.raises(InputError, match="disk"), replacing():  # noqa: SIM117
        with create_new(path, replaceable=True) as stream:
            stream.write(b"half")
            raise OSError("No space left")
    assert [one.read_text(encoding="utf-8") for one in tmp_path.iterdir()] == ["old"]


def test_the_csv_names_each_row_and_each_panel(tmp_path):
    with drawing() as figure:
        named, titled = figure.subplots(2)
        named.plot([3, 5], [1, 0], "o")
        named.plot([0, 1], [0, 0.88])  # a trace that fills the lower row
        named.set_yticks([0.3, 1.3], ["T1", "T2"])
        titled.plot([1], [2])
        titled.set(title="swift", ylabel="Pressure (barg)")
    save_figure(figure, tmp_path / "a.svg", Paper.parse(data=True))
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as stream:
        assert [row["of"] for row in csv.DictReader(stream)] == ["T2", "T1", "T1", "T1", "swift"]


@pytest.mark.parametrize("shape", [(1, 2), (2, 4)])
def test_no_label_is_cut_off_or_covered_in_one_column(tmp_path, shape):
    with drawing(height_in=4.5) as figure:
        panels = figure.subplots(*shape, sharey=True, width_ratios=(3, 1, 1, 1)[: shape[1]])
        if shape == (1, 2):
            texts = [one.set_xlabel("From the pick (ms)") for one in panels]
        else:
            texts = [one.set_title("bradley-mitcheson") for one in panels.flat]
    save_figure(figure, tmp_path / "a.png", Paper.parse(width="one-column"))
    figure.draw_without_rendering()
    boxes = [one.get_window_extent() for one in texts]
    assert max(box.x1 for box in boxes) <= figure.bbox.x1
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


@pytest.mark.parametrize("span_ms", [(-80, 380), (70, 90)])
def test_the_samples_fill_the_time_limits_asked_for(tmp_path, span_ms):
    times_s = np.arange(-0.1, 0.4, 1e-4)
    table = np.column_stack([times_s, 7.5 * np.exp(-np.exp(-(times_s - 0.08) / 0.02))])
    np.savetxt(path := tmp_path / "a.csv", table, delimiter=",", header="t [s],P [barg]")
    paper = Paper.parse(limits=["Time={}:{}".format(*span_ms)], data=True)
    save_figures([(*read(path), *analyze(path))], tmp_path, "svg", paper)
    with (tmp_path / "a-pressure.csv").open(encoding="utf-8-sig") as stream:
        drawn = [float(row["x"]) for row in csv.DictReader(stream) if "samples" in row["series"]]
    assert (min(drawn), max(drawn)) == pytest.approx(span_ms, abs=0.25)
