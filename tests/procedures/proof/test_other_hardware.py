"""One sphere behind other sensors and DAQs: each runs the procedure, and measures the same."""

import pytest

import rigdaq
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.loader import load_rig
from tests.procedures.proof.judge import breaches
from tests.rigs import FOIL, quick_rig, shoot

pytestmark = pytest.mark.slow
SPHERES = ("piezo-20l", "cdaq-20l", "usb-20l")
LEAN = Mixture.of("methane", percent=6.5)  # it burns slowly, so a piezoelectric sensor droops most


def assert_sound(run, outcome):
    assert (run.result.outcome, run.result.vessel_safe) == (outcome, True), run.result.reason
    assert breaches(run) == []


def pmax_gauge_pa(name, folder):
    run = shoot(load_rig(name), folder, mixture=LEAN)
    assert_sound(run, "completed")
    return rigdaq.analyze(run.result.recording)[0].main.pmax.value


@pytest.fixture(scope="module")
def plain_pmax_gauge_pa(tmp_path_factory):
    return pmax_gauge_pa("sphere-20l", tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize("name", SPHERES)
def test_it_gives_the_pmax_of_the_plain_sphere(name, plain_pmax_gauge_pa, tmp_path):
    assert pmax_gauge_pa(name, tmp_path) == pytest.approx(plain_pmax_gauge_pa, rel=0.015)


@pytest.mark.parametrize("name", SPHERES)
def test_it_makes_a_misfire_safe(name, tmp_path):
    assert_sound(shoot(quick_rig(name), tmp_path, "misfire"), "misfire")


@pytest.mark.parametrize(("faults", "outcome"), [((), "completed"), (("misfire",), "misfire")])
def test_a_vent_closed_by_a_foil_alone(faults, outcome, tmp_path):
    run = shoot(quick_rig("vented-200l", FOIL), tmp_path, *faults)
    assert_sound(run, outcome)
    assert any(event["plant"]["vent_open"] for event in run.plant.events) == (not faults)
