"""What a campaign compares, and against what."""

import pytest
from matplotlib.figure import Figure
from pytest import approx

import rigdaq
from rigdaq.analysis.campaign.trends import duct_pairs, trends_of
from rigdaq.core.mixture import Mixture
from rigdaq.report.campaign_overlays import overlays_of
from rigdaq.sim_hardware.explosion import simulate_explosion
from tests.analysis.campaign.logger_files import kg_of, write_series, write_shot
from tests.report.runs import figures_of, words_of
from tests.rigs import METHANE, quick_rig, shoot


def axes_of(campaign):
    return {
        one.axis.label: [round(one.axis.place(group), 3) for group in one.groups]
        for one in trends_of(campaign.groups)
    }


@pytest.mark.parametrize(
    ("heading", "cells", "label", "places"),
    [
        ("percent", "8 10", "Concentration (vol%)", [8, 10]),
        ("phi", "1.1 0.9", "Equivalence ratio", [0.9, 1.1]),
        ("cover [kPa]", "10 20", "Burst pressure (kPa)", [10, 20]),
        ("vent area [cm2]", "50 100", "Vent area (cm2)", [50, 100]),
        ("K", "5 10", "Vent coefficient K", [5, 10]),
        ("temperature [K]", "293 353", "Initial temperature (K)", [293, 353]),
        ("initial pressure", "1bara 1500mbara", "Initial pressure (bara)", [1, 1.5]),
        ("ignition delay [ms]", "60 120", "Ignition delay (ms)", [60, 120]),
        ("humidity [%]", "0 90", "Humidity (%)", [0, 90]),
        ("diluent,diluent percent", "none,0 CO2,10", "Diluent (vol%)", [0, 10]),
    ],
)
def test_results_are_set_against_what_was_varied_in_its_unit(
    tmp_path, heading, cells, label, places
):
    rows = [
        f"{write_shot(tmp_path / f'{n}.csv', 3).name},{cell}"
        for n, cell in enumerate(cells.split())
    ]
    (tmp_path / "conditions.csv").write_text("\n".join([f"file,{heading}", *rows]))
    campaign = rigdaq.analyze_campaign(tmp_path, fuel="methane", phi=1, volume="20L")
    assert axes_of(campaign) == {label: places}


@pytest.fixture(scope="module")
def leeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leeds")
    shoot(quick_rig("ducted-200l"), folder)
    shoot(quick_rig("vented-200l"), folder)
    shoot(quick_rig("vented-200l"), folder, blockage=0.3)
    return folder


@pytest.mark.slow
def test_mean_speeds_and_times_are_the_simulators(leeds):
    campaign = rigdaq.analyze_campaign(leeds, average="T1,T3")
    results = next(one.results for one in campaign.shots if one.setup.duct_length_m)
    truth = simulate_explosion(quick_rig("ducted-200l").enclosure, METHANE)

    def speed(from_m, to_m):
        return (to_m - from_m) / (truth.arrival_s(to_m) - truth.arrival_s(from_m))

    expected = {
        "vessel_speed": speed(0.65, 0.95),
        "duct_speed": speed(1.1, 1.9),
        "mean_speed_T1_to_T3": speed(0.15, 0.65),
        "duct_gas_velocity": 0.8 * speed(0.65, 0.95) * 9.52,  # Kasmani's ratio of the sections
        "vent_time": truth.vent_entry_s,
        "peak_time": truth.pmax_time_s,
    }
    assert {key: results[key].value for key in expected} == approx(expected, rel=0.1)
    assert campaign.table["mean_speed_T1_to_T3_m_s"].notna().all()


@pytest.mark.slow
def test_rigs_are_compared(leeds, rigdaq_cli, tmp_path):
    campaign = rigdaq.analyze_campaign(leeds)
    assert axes_of(campaign) == {"Blockage": [0, 0.3], "Duct length (m)": [0, 1]}
    ((plain, ducted),) = duct_pairs(campaign.groups)
    assert plain.mean("pmax").value < ducted.mean("pmax").value
    assert len(overlays_of(campaign, lambda shot: shot.trace)[-1].shots) == 3
    printed = rigdaq_cli("campaign", leeds, "--average", "T1,T3", "--out", tmp_path).stdout
    assert "T1 to T3" in printed and "T1 to T3" in words_of(tmp_path / "campaign.html")
    assert "Passed over" not in words_of(tmp_path / "campaign.html")
    drawn = {word for figure in figures_of(tmp_path / "campaign.html") for word in figure}
    assert {"With a duct (barg)", "Distance from the spark (m)", "Flame at vent (ms)"} <= drawn


@pytest.mark.slow
def test_our_own_shots_are_plotted_in_phi_if_they_were_mixed_by_it(tmp_path):
    for phi in (0.9, 1.1):
        shoot(quick_rig(), tmp_path, mixture=Mixture.of("methane", phi=phi))
    assert axes_of(rigdaq.analyze_campaign(tmp_path)) == {"Equivalence ratio": [0.9, 1.1]}


def test_a_campaign_in_a_notebook(tmp_path):
    campaign = rigdaq.analyze_campaign(write_series(tmp_path, {8: [6], 10: [7]}, "<b>$x$"))
    assert len(repr((campaign, campaign.shots[0], campaign.groups[0], campaign.series[0]))) < 400
    assert "&lt;b&gt;" in campaign._repr_html_()
    assert list(campaign.to_frame()["pmax_barg"]) == approx([6, 7], abs=0.02)
    axes = Figure().subplots()
    assert campaign.plot(axes) is axes
    assert list(axes.lines[0].get_ydata()) == approx([kg_of(6), kg_of(7)], rel=0.02)
    assert "thermocouple=" in rigdaq.analyze_campaign.__doc__
    for wrong in ({"ax": 1}, {"quantity": "speed"}, {"against": "volume"}):
        with pytest.raises(rigdaq.InputError):
            campaign.plot(**{"ax": axes} | wrong)


@pytest.mark.parametrize(
    "wrong",
    [{"folder": 3}, {"jobs": "2"}, {"percent": "9"}, {"fuel": 1}, {"conditions": []},
     {"volume": 20}, {"progress": 1}, {"recursive": "yes"}, {"colour": "red"}],
)  # fmt: skip
def test_a_wrong_type_is_bad_input(tmp_path, wrong):
    with pytest.raises(rigdaq.InputError, match=f"{next(iter(wrong))}|unit"):
        rigdaq.analyze_campaign(**{"folder": write_series(tmp_path, {8: [6]})} | wrong)
