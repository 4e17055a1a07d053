import shutil
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.venting import shot_files, size_vent
from rigdaq.campaign import analyze_paths
from rigdaq.cli.main import cli
from rigdaq.core.enclosure import Enclosure
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Flag, Measured
from rigdaq.core.mixture import Mixture

PLANT = ["vent", "--volume", "1m3", "--pred", "0.5barg", "--method", "modified-kg"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three strengths of propane in the simulated sphere."""
    folder = tmp_path_factory.mktemp("shots")
    for percent in ("3.5", "4.4", "5.4"):
        words = ["run", "sphere-20l", "--fuel", "propane", "--percent", percent, "--sim", "--yes"]
        result = CliRunner().invoke(cli, [*words, "--out", str(folder)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
    return folder


@pytest.fixture(scope="module")
def sphere(folder):
    return max(analyze_paths([folder]).shots, key=lambda shot: shot.kg.value)


@pytest.fixture
def shot(sphere):
    """The sphere's analysis, changed to stand for a real shot of methane."""

    def make(volume_m3=0.02, kg=60, kg_05=10, ld=1, result=None, phi=1.0, **setup):
        variants = {"kg": Measured(kg, 1, "bar m/s"), "kg_05": Measured(kg_05, 1, "bar m/s")}
        enclosure = Enclosure("cylinder", volume_m3, 1.0, ld)
        analysis = replace(
            sphere.analysis,
            volume_m3=volume_m3,
            ignited=(result or {}).get("ignited", True),
            conditions=replace(sphere.analysis.conditions, enclosure=enclosure),
            pressure={"P1": replace(sphere.analysis.main, **variants | (result or {}))},
        )
        percent = Mixture.of("methane", phi=phi).fuel_percent
        usual = {"fuel": "methane", "phi": phi, "fuel_percent": percent, "simulated": False}
        stated = replace(sphere.setup, volume_m3=volume_m3, **usual | setup)
        name = f"{volume_m3}m3-{kg}"
        return CampaignShot(name, name, analysis, stated, name)

    return make


@pytest.fixture
def size_from(monkeypatch):
    def size(*shots, volume="10m3", **inputs):
        monkeypatch.setattr(shot_files, "read_shots", lambda *_: shot_files.ReadShots(shots, []))
        return size_vent(volume, pred="0.5barg", from_shot="shots", **inputs)

    return size


def constants(result):
    return {name: one["value"] for name, one in result.to_json()["inputs"]["constants"].items()}


def test_a_folder_gives_the_numbers_of_the_kg_table(rigdaq_json, folder):
    (row,) = rigdaq_json("kg", folder)["rows"]
    files = [word for file in folder.glob("*.h5") for word in ("--from-shot", file)]
    for shots in (["--from-shot", folder], files):
        used = rigdaq_json(*PLANT[:-2], *shots)["inputs"]["constants"]
        assert (used["kg"]["value"], used["pmax"]["value"]) == (
            row["kg"]["value"],
            row["pmax"]["value"],
        )
        assert used["pmax"]["value"] > 8 and "highest of 3 shots" in used["su"]["source"]


def test_the_view_with_shots_fits_one_screen(rigdaq_cli, folder):
    result = rigdaq_cli(*PLANT[:-2], "--from-shot", folder)
    assert len(result.output.splitlines()) <= 50 and "(shots)" in result.stdout


def test_a_file_that_cannot_be_read_is_not_passed_over(rigdaq_json, folder, tmp_path):
    shutil.copy(first := next(folder.glob("*.h5")), tmp_path)
    (tmp_path / "torn.h5").write_bytes(first.read_bytes()[:100])
    warnings = rigdaq_json(*PLANT, "--from-shot", tmp_path)["warnings"]
    assert any("torn.h5" in one and "worst shot" in one for one in warnings)


def test_sound_shots_give_pmax_and_the_burning_velocity_unless_those_are_typed(shot, size_from):
    found = {"pmax": Measured(6.8, 0.1, "barg"), "burning_velocity": Measured(0.4, 0.02, "m/s")}
    used = constants(size_from(shot(result=found)))
    assert (used["pmax"], used["su"]) == (6.8, 0.4)
    typed = constants(size_from(shot(result=found), pmax="7.5barg", su=0.5))
    assert (typed["pmax"], typed["su"]) == (7.5, 0.5)


@pytest.mark.parametrize(("pmax", "su", "expected"), [(6, 0.3, (7.1, 0.43)), (8, 0.5, (8, 0.5))])
@pytest.mark.parametrize("doubt", [{"phi": 0.8}, {"flags": (Flag("gap", "A gap."),)}])
def test_a_doubtful_shot_can_only_raise_them(shot, size_from, doubt, pmax, su, expected):
    found = {"pmax": Measured(pmax, 0.1, "barg"), "burning_velocity": Measured(su, 0.02, "m/s")}
    found["flags"] = doubt.get("flags", ())
    used = constants(size_from(shot(result=found, phi=doubt.get("phi", 1))))
    assert (used["pmax"], used["su"]) == expected


def test_a_large_vessel_gives_no_laminar_velocity(shot, size_from):
    wrinkled = shot(4, result={"burning_velocity": Measured(0.6, 0.02, "m/s")})
    assert constants(size_from(wrinkled))["su"] == 0.43


def test_of_two_fuels_one_must_be_named(shot, size_from):
    shots = shot(kg=60), shot(kg=95, fuel="propane")
    assert constants(size_from(*shots, fuel="methane"))["kg"] == 60
    with pytest.raises(InputError, match="--fuel"):
        size_from(*shots)


def test_real_shots_come_before_simulated_ones(shot, size_from):
    assert constants(size_from(shot(kg=60), shot(kg=70, simulated=True)))["kg"] == 60


def test_a_maximum_at_the_end_of_the_series_is_warned_of(shot, size_from):
    assert "end of the range" in size_from(shot(kg=50, phi=0.9), shot(kg=60)).warnings[0]


def test_kg20_comes_from_the_sphere_and_simulation_is_flagged(rigdaq_json, folder, sphere):
    document = rigdaq_json(*PLANT, "--from-shot", folder / sphere.file)
    answer = document["methods"]["modified-kg"]
    assert answer["kg_used"] == sphere.kg.value
    assert any("simulated" in note for note in answer["notes"])
    assert any("simulated" in warning for warning in document["warnings"])
    assert document["inputs"]["fuel"] == "propane"


def logger_file(path, peak_barg):
    """A logistic rise, whose steepest slope is the peak over four time constants."""
    times_s = np.arange(0, 0.3, 2e-4)
    barg = peak_barg / (1 + np.exp(-(times_s - 0.15) / 0.008))
    barg += np.random.default_rng(1).normal(0, 1e-3, times_s.size)
    np.savetxt(path, np.c_[times_s, barg], delimiter=",", header="time [s],P1", comments="")
    return path


def test_another_loggers_file_needs_its_volume_and_unit(rigdaq_cli, rigdaq_json, tmp_path):
    words = [*PLANT, "--from-shot", logger_file(tmp_path / "closed.csv", 8)]
    assert "--shot-unit" in rigdaq_cli(*words, status=2).stderr
    words += ["--shot-unit", "barg"]
    assert "--shot-volume" in rigdaq_cli(*words, status=2).stderr
    assert "needs KG20" in rigdaq_cli(*words, "--shot-volume", "1m3", status=2).stderr
    answer = rigdaq_json(*words, "--shot-volume", "20L")["methods"]["modified-kg"]
    assert answer["kg_used"] == approx(8 / 0.032 * 0.02 ** (1 / 3), rel=0.02)


def test_a_weak_trace_is_not_taken_for_a_closed_shot(rigdaq_cli, tmp_path):
    described = ["--shot-unit", "barg", "--shot-volume", "20L"]
    path = logger_file(tmp_path / "vented.csv", 0.9)
    assert "vented" in rigdaq_cli(*PLANT, "--from-shot", path, *described, status=2).stderr


def test_each_variant_comes_from_its_own_vessel(shot, size_from):
    shots = shot(kg=70), shot(kg=75), shot(4, 44, 14), shot(10, 50, 18), shot(30, 99, 33)
    rear, central = (size_from(*shots, ignition=one) for one in ("rear", "central"))
    assert rear.methods["bartknecht"].kg_used == 75
    assert rear.methods["modified-kg"].kg_used == 50
    assert central.methods["modified-kg"].kg_used == 18
    assert [warning.split(" is not used")[0] for warning in rear.warnings] == ["4m3-44", "30m3-99"]


def test_the_spheres_kg_05_is_never_taken_for_a_large_enclosure(shot, size_from):
    assert size_from(shot(kg=61, kg_05=9), volume="20m3").methods["modified-kg"].kg_used == 15


@pytest.mark.parametrize(
    ("vessel", "in_range"), [({"volume_m3": 4}, True), ({"volume_m3": 1}, False)]
)
def test_a_smaller_vessel_serves_if_it_is_not_far_smaller(shot, size_from, vessel, in_range):
    answer = size_from(shot(), shot(kg_05=12.5, **vessel), volume="6.3m3").methods["modified-kg"]
    assert (answer.kg_used, answer.in_range) == (12.5, in_range)
    assert any("smaller vessel" in note for note in answer.notes)


def test_a_vessel_of_another_shape_is_out_of_range(shot, size_from):
    answer = size_from(shot(), shot(10, ld=4)).methods["modified-kg"]
    assert "L/D 4" in answer.broken_limits[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vented": True}, "was vented"),
        ({"result": {"ignited": False}}, "no ignition"),
        ({"result": {"lower_bound": True}}, "clipped"),
        ({"result": {"kg": None}}, "could not be found"),
        ({"initial_abs_pa": 5e4}, "began at 0.5 bara"),
        ({"fuel": "propane"}, "fuels differ"),
        ({"volume_m3": 30}, "larger than the enclosure"),
    ],
)
def test_an_unfit_shot_is_refused(shot, size_from, changes, words):
    with pytest.raises(InputError, match=words):
        size_from(shot(**changes), fuel="methane")


def test_a_typed_kg_does_not_silently_beat_a_shot(shot, size_from):
    with pytest.raises(InputError, match="Both --kg and a shot"):
        size_from(shot(), kg=50)


def test_a_lean_shot_is_flagged_unless_that_strength_was_asked_for(shot, size_from):
    lean = shot(phi=0.8)
    assert "No shot was at full strength" in size_from(lean).warnings[0]
    assert "No shot" not in str(size_from(lean, fuel="methane", phi=0.8).warnings)


def test_a_violent_kgv_is_not_passed_over_in_silence(shot, size_from):
    result = size_from(shot(1, kg=350), volume="1m3")
    assert result.methods["modified-kg"].kg_used == 61
    assert any("far above" in warning for warning in result.warnings)
