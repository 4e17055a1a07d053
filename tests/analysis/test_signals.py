from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rigdaq
from rigdaq.analysis.options import TypedOptions
from rigdaq.analysis.shot import analyze_recording, parse_options, pressure_traces
from rigdaq.core.errors import InputError
from rigdaq.recording.model import Channel, Recording, from_memory
from tests.analysis.closed import curves

TIMES, PASCALS = curves.sampled(curves.thin_flame(), 120)
BARG = curves.noisy(PASCALS) / 1e5


def channel(name="P", unit="barg", values=BARG, **more):
    return Channel(name, unit, len(values), from_memory(values), uneven_times_s=TIMES, **more)


def traces(*channels, **typed):
    return pressure_traces(Recording("shot", channels), parse_options(**typed))


def shot(*channels, **typed):
    return analyze_recording(Recording("shot", channels), parse_options(volume="20L", **typed))


@pytest.mark.parametrize(
    ("unit", "values", "typed", "said"),
    [
        ("barg", BARG, {}, ""),
        ("kPa", 100 * BARG, {}, "Taken as gauge"),
        ("bar", BARG + 0.98, {}, "Taken as absolute"),
        ("psia", (BARG + 1.01325) * 14.5038, {}, "Ambient pressure was taken as 1.013"),
        ("bara", BARG + 0.7, {"ambient": "700mbar"}, ""),
        ("", 1000 * BARG, {"unit": "mbarg"}, ""),
        ("kPag", 100 * BARG, {"unit": "barg"}, "The file states kPag"),
        ("mV", BARG * 500, {"scale": "2bar/V"}, "Taken as gauge"),
        ("Volt", 1 - BARG / 2, {"scale": "-2bar/V", "zero": True}, "taken as ambient"),
    ],
)
def test_every_spelling_gives_the_same_gauge_pressure(unit, values, typed, said):
    (trace,) = traces(channel("P", unit, values), **typed)
    assert trace.gauge_pa == approx(BARG * 1e5, abs=300)
    assert said in " ".join(trace.notes) and bool(said) == bool(trace.notes)


def test_an_evacuated_absolute_start_is_known_by_the_level_after_the_blast():
    blast = 0.4 + curves.air_blast(TIMES, 0.6, -0.09, 0.04)
    assert traces(channel("P", "bar", BARG + blast))[0].gauge_pa.max() == approx(8e5, rel=0.005)


@pytest.mark.parametrize(
    ("channels", "typed", "cure"),
    [
        ([channel(unit="")], {}, "--unit"),
        ([channel(unit="V")], {"unit": "barg"}, "--scale"),
        ([channel(unit="bar", values=BARG + 2)], {}, "neither gauge nor absolute"),
        ([channel("A", ""), channel("B", "")], {"unit": "barg"}, "--pressure"),
        ([channel("T", "degC")], {"unit": "barg"}, "--pressure"),
        ([channel()], {"pressure": "Q"}, "no channel 'Q'"),
        ([replace(channel(), uneven_times_s=None)], {}, "--rate"),
        ([channel(unit="", values=np.round(1000 * BARG))], {"unit": "barg"}, "32768counts"),
        ([channel()], {"zero": "no"}, "zero takes True or False"),
        ([channel()], {"volume": ["20L"]}, "volume takes text with a unit, not a list"),
        ([channel()], {"mixture": "methane"}, "takes a Mixture"),
        ([channel()], {"smooth_passes": 1.5}, "a whole number"),
        ([channel()], {"ignition_rise": "5"}, "a number"),
        ([channel()], {"between": "2s,1s"}, "a later end"),
        ([channel()], {"between": "8s,9s"}, "no sample between"),
        ([channel(), channel("T", "degC")], {"main": "T"}, "not among the pressures"),
        ([channel()], {"volume": 20}, "has no unit"),
        ([channel()], {"volum": "20L"}, "Did you mean 'volume'"),
    ],
)
def test_what_is_ambiguous_names_the_option(channels, typed, cure):
    with pytest.raises(InputError, match=cure):
        list(traces(*channels, **typed))


@pytest.mark.parametrize(
    ("channels", "typed", "names"),
    [
        ([channel("dP/dt", "bar"), channel("rate", "bar/s"), channel()], {}, ["P"]),
        ([channel("Ambient", "mbar"), channel()], {}, ["P"]),
        ([channel("trigger", ""), channel("Pressure", "")], {}, ["Pressure"]),
        ([channel("A", ""), channel("B", "")], {"thermocouple": "A=1m", "unit": "barg"}, ["B"]),
        ([channel("A", "mV"), channel("B", "mV")], {"thermocouple": "A=1m"}, []),
        ([channel("A", location="duct"), channel("B", location="vessel")], {}, ["B", "A"]),
        ([channel("A"), channel("B")], {"pressure": ["b", "A [barg]"]}, ["B", "A"]),
    ],
)
def test_choice_of_columns(channels, typed, names):
    assert [one.name for one in traces(*channels, **typed).channels] == names


def test_missing_and_disordered_samples_are_mended_and_named():
    values, order = BARG.copy(), np.arange(len(BARG))
    values[::50] = np.nan
    order[[301, 302]] = 302, 301
    analysis = shot(replace(channel(values=values[order]), uneven_times_s=TIMES[order]))
    assert analysis.main.pmax.value == approx(8, rel=0.003)
    assert [flag.code for flag in analysis.main.flags] == ["gap"]
    assert "no value" in analysis.notes[0] and "put in order" in analysis.notes[1]


def test_samples_left_out_as_over_range_count_as_clipped():
    values = np.where(BARG > 7, np.nan, BARG)
    result = shot(channel(values=values, limits=(-1, np.nanmax(values)))).main
    assert [flag.code for flag in result.flags] == ["clipped"]


@pytest.mark.parametrize("other", [0.9 * BARG, 0 * BARG, np.nan * BARG, -BARG])
def test_sensors_that_disagree_are_both_flagged(other):
    analysis = shot(channel("A", values=other), channel("B"))
    assert analysis.ignited and analysis.main.ignited
    for result in analysis.pressure.values():
        assert "sensors-disagree" in [flag.code for flag in result.flags]


def test_times_count_from_a_given_ignition():
    late = replace(channel(), uneven_times_s=TIMES + 5)
    assert shot(late, ignition="5s").main.pmax_time.value == approx(TIMES[BARG.argmax()], abs=1e-3)


def test_an_interrupted_recording_without_a_spark_says_both():
    recording = Recording("shot", (channel(),), complete=False, rig_text="", simulated=True)
    document = analyze_recording(recording).to_json()
    assert (document["flags"], document["simulated"]) == (["incomplete", "no-spark"], True)


def test_a_dust_container_is_not_the_vessel():
    container = channel("Dust container", "bar", 20 - BARG)
    assert [one.name for one in traces(container, channel("Vessel", "N/mm²", BARG / 10))] == [
        "Vessel"
    ]


def test_a_frame_gives_what_its_file_gives(tmp_path):
    frame = pd.DataFrame({"time [s]": TIMES, "P [barg]": BARG})
    frame.to_csv(path := tmp_path / "shot.csv", index=False)
    (direct,), (saved,) = (rigdaq.analyze(one, volume="20L") for one in (frame, path))
    assert direct.main.kg.value == approx(saved.main.kg.value, rel=1e-6)
    assert len(repr(direct)) < 120


def test_what_is_no_recording_is_refused():
    with pytest.raises(InputError, match="a path, a Recording or a DataFrame, not ndarray"):
        rigdaq.analyze(BARG)


def test_the_help_lists_every_option():
    assert [
        one for one in TypedOptions.__annotations__ if f"{one}=" not in rigdaq.analyze.__doc__
    ] == []


def test_a_result_serves_as_an_option():
    start = shot(channel()).main.ignition_time
    assert shot(channel(), ignition=start).ignition_s == start.value


@pytest.mark.parametrize(
    ("typed", "is_noted"),
    [
        ({"scale": "4bar/V", "unit": "bara"}, True),
        ({"scale": "4bar/V", "unit": "barg"}, True),
        ({"scale": "4bar/V", "zero": True}, False),
        ({"scale": "0..16bara/1..5V"}, False),
    ],
)
def test_a_live_zero_that_passes_for_a_raised_start_is_noted(typed, is_noted):
    volts = channel("P", "V", 1 + (BARG + 1.013) / 4)
    notes = traces(volts, **typed)[0].notes
    assert any("the sensor has an offset" in note for note in notes) == is_noted
