"""A gauge driver on a port whose other end is a table of replies."""

from contextlib import closing, contextmanager
from types import SimpleNamespace

from rigdaq.core.clock import VirtualClock
from rigdaq.core.rig.instruments import Gauge
from rigdaq.drivers.gauges.monitor import SerialGauge
from rigdaq.sim_hardware.gauges import SimulatedGauge
from tests.drivers.bench import Bench


def gauge_spec(kind, **keys):
    common = {"port": "none", "full_scale": "2bara", "resolution": "0.05mbar"}
    return Gauge.model_validate({"type": kind, "uncertainty_percent": 0.15} | common | keys)


class _Scripted(SimulatedGauge):
    def respond(self, request):
        return self.script(request)


@contextmanager
def scripted(spec, replies):
    """`replies` maps a request to its reply, or is a function. Other requests get silence."""
    clock = VirtualClock()
    peer = _Scripted(spec, clock, Bench(), 0)
    peer.script = replies if callable(replies) else lambda request: replies.get(request, b"")
    with peer, closing(SerialGauge(spec, clock, peer.url)) as gauge:

        def poll():
            """The reading that this poll gave, if any."""
            clock.sleep(0.2)
            reading = gauge.latest()
            is_new = reading is not None and reading.at_s == clock.now_s()
            assert is_new == (gauge.problem is None)
            return reading.value if is_new else None

        yield SimpleNamespace(poll=poll, gauge=gauge)


def tic(reply, head=b"=S913 5;4\r"):
    version = b"=S902 TIC200;D39700640S;1\x00;5.0\r"
    return {b"?S902\r": version, b"?S913 5\r": head, b"?V913\r": reply}


def tpg(reply, unit=b"0", head=b"CMR,noSEn\r\n"):
    asked = []

    def respond(request):
        if request == b"\x05":
            return {b"UNI\r": unit + b"\r\n", b"TID\r": head, b"PR1\r": reply}[asked[-1]]
        asked.append(request)
        return b"\x06\r\n" if request in (b"UNI\r", b"TID\r", b"PR1\r") else b""

    return respond


def mks(reply, unit=b"TORR", head=b"@253ACKPIEZO;FF"):
    return {b"@253U?;FF": b"@253ACK%s;FF" % unit, b"@253DT?;FF": head, b"@253PR1?;FF": reply}


KELLER_HELLO, KELLER_P1 = bytes.fromhex("FA300443"), bytes.fromhex("FA4901A1A7")
MODBUS_P1 = bytes.fromhex("01030002000265CB")


def keller(reply):
    hello = SimulatedGauge(gauge_spec("keller"), None, None, 0).respond(KELLER_HELLO)
    return {KELLER_HELLO: hello.removeprefix(KELLER_HELLO), KELLER_P1: reply}


# Each: the gauge, its port around one reply, a published reply, and that reply's pascals.
VECTORS = {
    "tic": (gauge_spec("edwards-tic"), tic, b"=V913 5.0691e+01;59;11;0;0\r", 50.691),
    "tpg": (gauge_spec("pfeiffer-tpg"), tpg, b"0,2.0000E-2\r\n", 2.0),
    "mks": (gauge_spec("mks-900"), mks, b"@253ACK764;FF", 101_858.29),
    "keller": (gauge_spec("keller"), keller, bytes.fromhex("FA493F75E4A600C87A"), 96_052.0),
    "modbus": (
        gauge_spec("keller-modbus", address=1),
        lambda reply: {MODBUS_P1: reply},
        bytes.fromhex("0103043F75F07BE3DE"),
        96_070.1,
    ),
    "ascii": (
        gauge_spec("ascii", query="?GA1", unit="mbar"),
        lambda reply: {b"?GA1\r": reply},
        b"3.20E-05\r",
        3.2e-3,
    ),
}
