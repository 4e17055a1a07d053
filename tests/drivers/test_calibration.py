from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from rigdaq.core.errors import DeviceError, InputError
from rigdaq.core.rig.loader import parse_rig
from rigdaq.drivers.calibration import calibration_problems
from rigdaq.drivers.calibration.entry import Particulars, make_entry, rig_text_with
from rigdaq.drivers.calibration.fit import fit_line
from rigdaq.drivers.calibration.points import BadPoint, Point, measure_volts, parse_applied_pa
from rigdaq.drivers.daq.analog import AnalogInput
from tests.drivers.bench import edited_rig, edited_text, on_bench


def points(*pairs):
    return [Point(bar * 1e5, millivolts * 1e-3) for bar, millivolts in pairs]


def test_a_fit_worked_by_hand():
    # The errors +0.1, -0.1, -0.1, +0.1 mV are orthogonal to the line 1 + 10 p.
    fit = fit_line(points((0, 1.1), (1, 10.9), (2, 20.9), (3, 31.1)), tester_percent=0.05)
    assert (fit.zero_v, fit.volts_per_pa) == approx((1e-3, 1e-7))
    assert fit.residuals_pa == approx([1000, -1000, -1000, 1000])
    scatter_bar = 4.303 * (4 * 0.01**2 / 2) ** 0.5  # Student's t for 2 degrees of freedom
    shares = [100 * scatter_bar / 5**0.5, 100 * scatter_bar / 3, 0.05]
    assert fit.uncertainty_percent == approx(np.linalg.norm(shares), rel=1e-3)


def test_the_slopes_interval_holds_the_truth_95_times_in_100():
    random, bars = np.random.default_rng(1), np.linspace(1, 5, 5)
    held = 0
    for _ in range(1000):
        fit = fit_line(points(*zip(bars, 20 * bars + random.normal(0, 0.05, 5), strict=True)), 0)
        held += abs(fit.volts_per_pa / 2e-7 - 1) * 100 <= fit.slope_percent
    assert 930 <= held <= 970


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        ([(1, 5), (2, 10), (2, 10)], "at least 3 different"),
        ([(1, 5), (2, 5), (3, 5)], "does not follow"),
        ([(1, 5), (2, 10), (3, 51), (4, 20), (5, 25)], "point 3"),
        ([(1, 0.01), (2, -0.01), (3, 0.02), (4, 0.0)], "does not follow"),
        ([(1, 0.1), (2, 0.7), (3, 0.1)], "does not follow"),
        ([(1, 0.01), (2, -0.01), (3, 0.02), (4, 0.001)], "do not lie on a line"),
        ([(1e300, 1), (2e300, 2), (3e300, 3)], "does not follow"),
    ],
)
def test_points_that_make_no_calibration_are_refused(pairs, words):
    with pytest.raises(InputError, match=words):
        fit_line(points(*pairs), 0.05)


def test_gauge_and_absolute_are_never_guessed():
    assert parse_applied_pa("2barg", "absolute", 98_000) == 298_000
    assert parse_applied_pa(" 3e2 kPa(a)", "gauge", 98_000) == 202_000
    assert parse_applied_pa("2barg", "gauge", None) == 200_000
    with pytest.raises(InputError, match="barometer"):
        parse_applied_pa("2barg", "absolute", None)
    with pytest.raises(InputError, match="neither gauge nor absolute"):
        parse_applied_pa("2bar", "absolute", 98_000)


@pytest.mark.parametrize(
    ("signal", "error", "words"),
    [
        (lambda t: 0.2, BadPoint, "saturated"),
        (lambda t: 0.05 - 0.001 * t, BadPoint, "not steady"),
        (None, DeviceError, "unplugged"),
    ],
)
def test_a_point_needs_a_steady_reading(signal, error, words):
    with on_bench(edited_rig("sphere-20l")) as lab:
        analog = lab.keep(AnalogInput(lab.rig, lab.clock))
        analog.start_monitor(["P1"])
        lab.bench.signals["Dev1/ai0"] = signal
        if signal is None:
            lab.daq.unplug()
        with pytest.raises(error, match=words):
            measure_volts(analog, lab.clock, "P1", lab.rig.channels[0].calibration)


def entry(**changes):
    day = date(2025, 3, 1)
    keys = {"serial": 'a "b" \\', "calibrated": day, "valid_until": day, "span_pa": 5e5}
    keys |= {"reference": "absolute", "simulated": False} | changes
    return make_entry(fit_line(points((1, 21), (2, 41), (3, 61)), 0.05), Particulars(**keys))


def test_only_the_one_calibration_changes_in_a_rig_file():
    rig = edited_rig("sphere-20l", ('zero = "0mV"', 'zero = "0mV"  # my note'))
    text = rig_text_with(rig, "P1", entry())
    changed = parse_rig(text, "new").channels[0].calibration
    assert (changed.serial, changed.zero_v, changed.full_v) == ('a "b" \\', 0.001, 0.101)
    assert changed.points[1] == ("2bara", 0.041)
    assert "# my note" in text
    assert text.partition("[channels.calibration]")[0] == rig.text.partition("[channels.cal")[0]
    assert text.partition('name = "P2"')[2] == rig.text.partition('name = "P2"')[2]


@pytest.mark.parametrize("layout", ["inline", "dotted"])
def test_other_layouts_of_the_table_are_edited_too(layout):
    before, _, rest = edited_text("sphere-20l").partition("[channels.calibration]\n")
    table, _, after = rest.partition("\n\n")
    lines = table.splitlines()
    table = {
        "inline": f"calibration = {{ {', '.join(lines)} }}",
        "dotted": "\n".join(f"calibration.{line}" for line in lines),
    }[layout]
    text = rig_text_with(parse_rig(f"{before}{table}\n\n{after}", "old"), "P1", entry())
    assert parse_rig(text, "new").channels[0].calibration.full_v == 0.101


def test_expired_future_and_simulated_calibrations_are_problems():
    rig = edited_rig("sphere-20l", ('port = "COM3"', 'port = "COM3"\nvalid_until = 2999-01-01'))
    nominal = rig.channels[0].calibration

    def problems(rig, day, simulated=False):
        return calibration_problems(rig, day, simulated=simulated)

    assert problems(rig, nominal.valid_until) == []
    assert "P1 ran out" in problems(rig, nominal.valid_until + timedelta(1))[0]
    assert "yet to come" in problems(rig, nominal.calibrated - timedelta(2))[0]
    assert "the gauge ran out" in problems(rig, date(2999, 1, 2))[-1]
    text = rig_text_with(rig, "P1", entry(simulated=True, valid_until=nominal.valid_until))
    practice = parse_rig(text, "practice")
    assert "on the simulator" in problems(practice, nominal.calibrated)[0]
    assert problems(practice, nominal.calibrated, simulated=True) == []
    assert "simulated" not in rig_text_with(practice, "P1", entry())
