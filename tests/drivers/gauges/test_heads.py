"""A head whose reading depends on the gas is refused, wherever its gauge can be asked."""

from contextlib import closing

import pytest

from rigdaq.core.clock import VirtualClock
from rigdaq.drivers.gauges.monitor import SerialGauge
from rigdaq.sim_hardware.gauges import SimulatedGauge
from tests.drivers.bench import Bench
from tests.drivers.gauges.ports import VECTORS, gauge_spec, scripted


def problem_with(name, head):
    spec, table, reply, _ = VECTORS[name]
    with scripted(spec, table(reply, head=head)) as port:
        port.poll()
        return port.gauge.problem


@pytest.mark.parametrize(
    ("name", "head", "words"),
    [
        ("tic", b"=S913 5;10\r", "Pirani"),
        ("tic", b"=S913 5;15\r", "wide-range"),
        ("tpg", b"TPR,CMR\r\n", "TPR"),
        ("tpg", b"TPR/PCR,APR/CMR\r\n", "TPR/PCR"),
        ("tpg", b"PKR\r\n", "PKR"),
        ("mks", b"@253ACKQUADMAG;FF", "QUADMAG"),
        ("mks", b"@253ACKMicroPirani;FF", "PIRANI"),
        ("mks", b"@253ACKMP-HC 979B;FF", "979B"),
    ],
)
def test_a_head_that_depends_on_the_gas_gives_no_reading(name, head, words):
    problem = problem_with(name, head)
    assert words in problem
    assert "depends on the gas" in problem


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("tic", b"=S913 5;25\r"),
        ("tic", b"*S913 9\r"),
        ("tic", b""),
        ("tpg", b"APR/CMR,TPR/PCR\r\n"),
        ("mks", b"@253NAK160;FF"),
        ("mks", b"@253ACKPiezo;FF"),
    ],
)
def test_a_diaphragm_head_passes_and_so_does_a_gauge_that_cannot_tell(name, head):
    assert problem_with(name, head) is None


def test_neither_a_lost_nor_a_garbled_answer_lets_a_pirani_head_pass():
    spec, table, reply, _ = VECTORS["tic"]
    answers = [b"=S913 5;\xb9\r", b"", b"=S913 5;9\r", b"", b"=S913 5;9\r"]

    def respond(request):
        return answers.pop(0) if request == b"?S913 5\r" else table(reply)[request]

    with scripted(spec, respond) as port:
        assert [port.poll() for _ in range(3)] == [None] * 3
        assert "Pirani" in port.gauge.problem


@pytest.mark.parametrize("kind", ["edwards-tic", "pfeiffer-tpg", "inficon-vgc", "mks-900"])
def test_the_simulated_gauges_own_up_to_a_pirani_head(kind):
    spec, clock = gauge_spec(kind, sensor=2), VirtualClock()
    with SimulatedGauge(spec, clock, Bench(), 1) as head:
        head.head = "pirani"
        with closing(SerialGauge(spec, clock, head.url)) as gauge:
            clock.sleep(0.2)
            assert gauge.latest() is None
            assert "depends on the gas" in gauge.problem
