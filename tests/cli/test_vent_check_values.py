"""Worked values from the literature, or calculated apart from this code, through the command."""

import pytest
from pytest import approx

ATM_BAR = 1.01325
BARTKNECHT = "bartknecht --volume 10m3 --kg 100 --pred 0.5barg --pstat 0.2barg"
NFPA = "nfpa68 --volume 8m3 --shape cube --su 0.46 --pmax 7.9barg --pstat 0.1barg"
PANEL = f"{NFPA} --pred 0.2barg --cover-mass"
GAS = "--su 0.43 --expansion 7.52 --gamma 1.38 --sound-speed 343"
BRADLEY = f"bradley-mitcheson --volume 8m3 --surface 24m2 --cd 0.61 {GAS}"
MOLKOV = f"--volume 10m3 --area 1m2 --pstat 0.1atm {GAS}"
LEEDS = "--volume 1m3 --surface 5.81m2"
KASMANI = f"{LEEDS} --area {1 / 3.3}m2 --beta 1 {GAS}"
UNIT_K = "--volume 1m3 --area 6m2 --su 0.4 --expansion 7.5 --beta 1"  # C2 K = 1
BRITISH = f"--volume 8m3 --area {4 / 3}m2 --su 0.45 --cover-mass 10 --pstat 5kPa"
LONG = "elongated --volume 4m3 --ld 4 --area 0.5m2 --vent-distance 2m --pstat 50mbar"
DUST = "dust --volume 10m3 --pmax 9barg --kst 200 --pred 0.5barg"
RATIO = "vent-ratio --volume 18m3 --pred 0.1barg --dust-rate"

CHECKS = [
    ("bartknecht --volume 30.4m3 --area 1.33m2 --kg 15", {"pred": "0.508"}),
    (f"bartknecht --volume 1m3 --area {1 / 16.4}m2 --kg 55", {"pred": "5.447"}),
    (BARTKNECHT, {"area": "1.4847", "kg_used": "100.0"}),
    (f"{BARTKNECHT} --ld 3", {"area": "1.6826"}),
    ("modified-kg --volume 10m3 --pred 1barg --kg 100 --ignition central", {"kg_used": "24.6"}),
    (
        f"{NFPA} --pred 0.2barg",
        {"phi1": "2.2131", "phi2": "1.4386", "lambda": "3.1836", "area": "1.6664", "c": "0.03105"},
    ),
    (
        f"{NFPA} --pred 0.2barg --obstacles 9.6m2",
        {"phi2": "1.4627", "lambda": "5.0626", "area": "2.6499"},
    ),
    (
        f"{NFPA} --pred 1barg",
        {"phi2": "1.4627", "lambda": "3.2371", "area": "0.7507", "delta": "0.01518"},
    ),
    (f"{PANEL} 10", {"lambda": "3.1836", "threshold_mass": "13.69", "area": "1.6664"}),
    (f"{PANEL} 10 --hinged", {"area": "1.6664"}),
    (f"{PANEL} 30", {"lambda": "3.1928", "threshold_mass": "13.66", "area": "1.8056"}),
    (f"{PANEL} 30 --hinged", {"lambda": "3.2042", "threshold_mass": "13.62", "area": "1.9935"}),
    (f"{NFPA} --area 1.9935m2 --cover-mass 30 --hinged", {"pred": "0.2000"}),
    (f"{NFPA} --pred 0.2barg --fill-fraction 0.25", {"lambda": "3.1516", "area": "1.2573"}),
    (f"{NFPA} --area 1.2573m2 --fill-fraction 0.25", {"pred": "0.2000"}),
    (
        f"{NFPA} --pred 0.2barg --duct 1m",
        {"pred_without_duct": "0.12024", "lambda": "3.1536", "area": "2.1289"},
    ),
    (f"{NFPA} --pred 1barg --duct 3m", {"pred_without_duct": "0.1720"}),
    (
        "nfpa68 --volume 35m3 --fuel propane --pred 0.2barg --cover-mass 7",
        {"lambda": "4.0296", "threshold_mass": "132.2", "area": "5.642"},
    ),
    (f"{NFPA} --pred 0.5barg", {"area": "1.072"}),
    (f"{NFPA} --pred 0.500001barg", {"area": "1.062"}),
    (f"{NFPA} --area 1.6664m2", {"pred": "0.2000"}),
    ("nfpa68 --volume 8m3 --fuel propane --pred 0.2barg", {"area": "1.6664"}),
    (f"swift {LEEDS} --area {1 / 3.3}m2 --fuel methane", {"pred": "0.503"}),
    ("swift --volume 8m3 --pred 0.09barg --fuel propane", {"area": "3.6000"}),
    (f"{BRADLEY} --area 2m2 --pstat 0.1barg", {"x": "6.219", "pred_atm": "0.322"}),
    (f"{BRADLEY} --area 2m2 --pstat 0barg", {"pred_atm": "0.0181"}),
    (f"{BRADLEY} --area 0.5m2 --pstat 0.1barg", {"pred_atm": "1.785"}),
    (f"{BRADLEY} --area 0.1m2 --pstat 0barg", {"pred_atm": "2.976"}),  # 0.64 - 2 ln 0.31095
    (f"{BRADLEY} --area 2m2 --pstat 0.4barg", {"pred": "0.4000"}),
    (
        f"molkov {MOLKOV}",
        {"br": "26.358", "chi_over_mu": "7.521", "br_turbulent": "1.6916", "pi_red": "0.2832"},
    ),
    (f"molkov {MOLKOV}", {"pred_atm": "0.2832"}),
    (
        f"molkov-1999 {MOLKOV}",
        {"chi_over_mu": "5.778", "br_turbulent": "2.2021", "pi_red": "0.1504"},
    ),
    (
        f"molkov --volume 6.5L --area {0.0065 ** (2 / 3) / 16.4}m2 --pstat 98mbar --initial 1bara "
        + GAS,
        {"pred": "0.546"},
    ),
    (f"kasmani-2 {KASMANI}", {"pred_incompressible": "0.0466", "pred": "0.0503"}),
    (f"kasmani-1 {UNIT_K}", {"root_incompressible": "0.0016"}),
    (f"kasmani-2 {UNIT_K}", {"root_incompressible": "0.0104"}),
    (
        f"cubbage-simmonds {BRITISH}",
        {"first_peak": "0.036225", "second_peak": "0.07884", "pred": "0.07884"},
    ),
    (f"rasbash {BRITISH}", {"pred": "0.17976", "pred_1976": "0.215985"}),
    (f"rasbash {BRITISH} --pstat 10kPa", {"pred": "0.290985"}),  # 15 + 3.6225 + 10.476
    (f"rasbash {BRITISH} --obstacles 1m2 --obstacle-factor 2", {"pred": "0.28452"}),
    (f"cubbage-marshall {BRITISH}", {"pred": "0.124115"}),
    (
        f"cubbage-marshall {BRITISH} --energy-density 500",
        {"energy_factor": "0.5924", "pred": "0.09391"},
    ),
    (f"cubbage-marshall {BRITISH} --energy-density 1000kJ/m3", {"energy_factor": "0.97298"}),
    (
        "cubbage-marshall --volume 8m3 --su 0.45 --area 1m2 --area 0.5m2 --cover-mass 10 "
        "--cover-mass 5",
        {"kw": "20.000"},  # each vent has Kw 40
    ),
    ("palmer-rogowski --volume 8L --area 40cm2", {"pred": "0.0386"}),
    (f"{LONG} --fuel propane", {"pred": "0.3900"}),
    (f"{LONG} --fuel methane", {"pred": "0.3300"}),
    (f"{LONG} --fuel methane --area 0.5m2", {"pred": "0.2100"}),  # each half the section
    (f"{LONG} --fuel methane --area 0.25m2", {"pred": "0.2700"}),  # the smaller one counts
    (f"{LONG} --fuel methane --cross-section 2m2", {"pred": "0.6100"}),
    (f"{DUST} --pstat 0.1barg", {"area": "0.4935"}),
    (f"{DUST} --pstat 0barg", {"area": "0.4935"}),
    (f"{DUST} --pstat 0.2barg", {"area": "0.7097"}),
    (f"{DUST} --ld 10", {"area": "1.507"}),  # times 1 + 0.758 + 4.305 log10 2
    (f"{RATIO} 344bar/s", {"area": "3.000"}),
    (f"{RATIO} 345bar/s", {"area": "4.000"}),
    (f"{RATIO} 690bar/s", {"area": "4.000"}),
    (f"{RATIO} 691bar/s", {"area": "6.000"}),
]


def numbers(answer):
    found = answer["details"] | {key: answer[key] for key in ("area", "pred", "kg_used")}
    found = {key: one["value"] if isinstance(one, dict) else one for key, one in found.items()}
    found["pred_atm"] = found["pred"] / ATM_BAR
    found["root_incompressible"] = found.get("pred_incompressible", 0) ** 0.5
    return found


@pytest.fixture
def vent(rigdaq_json):
    def run(line):
        words = line.split()
        return numbers(rigdaq_json("vent", "--method", *words)["methods"][words[0]])

    return run


@pytest.mark.parametrize(("line", "expected"), CHECKS)
def test_check_value_to_its_last_digit(vent, line, expected):
    found = vent(line)
    for name, text in expected.items():
        last_digit = 10 ** -len(text.partition(".")[2])
        assert found[name] == approx(float(text), abs=0.6 * last_digit), name


@pytest.mark.parametrize(("length", "ducted_barg"), [("1m", 1.879), ("3m", 3.182), ("6m", 3.182)])
def test_duct_forms(vent, length, ducted_barg):
    vessel = "bartknecht --volume 10m3 --kg 100"
    area_m2 = vent(f"{vessel} --pred 1.62barg")["area"]
    assert vent(f"{vessel} --area {area_m2}m2 --duct {length}")["pred"] == approx(ducted_barg, 3e-4)
    back = vent(f"{vessel} --pred {ducted_barg}barg --duct {length}")
    assert back["area"] == approx(area_m2, rel=2e-3)


def test_a_duct_of_four_diameters_is_long(vent):
    line = "bartknecht --volume 1m3 --kg 55 --area 0.15m2 --duct 2m --duct-diameter"
    assert vent(f"{line} 0.5m")["duct_form"] == "long"
    assert vent(f"{line} 0.51m")["duct_form"] == "short"


def test_nfpa_shortcut_holds_at_its_highest_pmax(vent):
    found = vent("nfpa68 --volume 8m3 --su 0.46 --pmax 8.5barg --pred 0.2barg")
    assert found["c"] / found["lambda"] / 0.46 == approx(0.0223, rel=0.02)


def test_nfpa_elongation_whole_wall_and_several_vents(vent):
    one = vent(f"{NFPA} --pred 0.2barg")
    assert vent(f"{NFPA} --pred 0.2barg --shape box --ld 5")["ld_factor"] == approx(2)
    wall = vent(f"{NFPA} --pred 0.2barg --cd 0.8")
    assert wall["area"] / wall["lambda"] == approx(one["area"] / one["lambda"] * 0.7 / 0.8)
    four, single = (vent(f"{NFPA} --area 0.5m2 --vents {count}") for count in (4, 1))
    assert four["phi2"] / single["phi2"] == approx(0.5 ** (0.0487 / 0.46**0.5), rel=1e-4)


def test_molkov_at_raised_pressure(vent):
    found = vent(f"molkov --volume 10m3 --area 1m2 {GAS} --initial 2bara --pstat 2barg")
    assert found["chi_over_mu"] == approx(7.521 * (2.1 / 3) ** 0.4 * 2**0.6, rel=2e-4)


def test_the_fireball_and_the_reaction(rigdaq_json):
    words = ["vent", "--method", *NFPA.split(), "--pred", "0.2barg"]
    document = rigdaq_json(*words)
    reaction = document["methods"]["nfpa68"]["reaction"]
    assert document["fireball"]["length"] == {"value": approx(7.15, abs=0.005), "unit": "m"}
    assert reaction["force"] == {"value": approx(39.99, abs=0.005), "unit": "kN"}
    assert reaction["duration"] == {"value": approx(0.1297, abs=5e-5), "unit": "s"}
    assert reaction["impulse"] == {"value": approx(2.698, abs=5e-4), "unit": "kN s"}
    said = (
        reaction["source"],
        document["fireball"]["source"],
        document["methods"]["nfpa68"]["notes"],
    )
    assert all("secondary source" in str(one) for one in said)
    eight = rigdaq_json(*words, "--vents", 8)["fireball"]["length"]["value"]
    assert eight == approx(3.1)


@pytest.mark.parametrize(("volume", "lengths_m"), [("8m3", [16, 20]), ("343m3", [56, 60])])
def test_a_dusts_fireball(rigdaq_json, volume, lengths_m):
    dust = ["--kst", "200", "--pmax", "9barg", "--pred", "0.2barg"]
    fireball = rigdaq_json("vent", "--volume", volume, *dust)["fireball"]
    assert [fireball[key]["value"] for key in ("length", "metal_dust_length")] == approx(lengths_m)
