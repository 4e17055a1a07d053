"""One simulated device, chassis or module, and the set of them that a rig file describes."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from nidaqmx.constants import BusType, ProductCategory

from rigdaq.core.errors import InputError
from rigdaq.core.rig.model import Rig
from rigdaq.sim_hardware.daq.models import BY_NAME, Model, made_to_fit, names_like
from rigdaq.sim_hardware.daq.refusal import Code, refusal

_CRYSTAL_STEP = 20e-6  # no two devices' clocks agree
_BUSES = {"PCI": BusType.PCI, "PCIe": BusType.PCIE, "PXIe": BusType.PXIE, "USB": BusType.USB}
_FIRST_ETHERNET_CHASSIS = "cDAQ-918"


@dataclass(eq=False)
class Board:
    """A module's state is kept by its chassis, as is that of all the lines in it."""

    name: str
    number: int
    product: str
    model: Model
    chassis: "Board | None" = None
    high_lines: set[str] = field(default_factory=set)
    holders: dict[str, object] = field(default_factory=dict)  # resource: the task that holds it
    routes: dict[str, str] = field(default_factory=dict)  # pin: its counter, even after the task
    excited_since_s: dict[str, float] = field(default_factory=dict)  # by IEPE input
    expired: bool = False
    watchdog_lines: tuple[str, ...] = ()
    watchdog_deadline_s: float | None = None

    @property
    def host(self) -> "Board":
        return self.chassis or self

    @property
    def crystal_ratio(self) -> float:
        return 1 + self.number * _CRYSTAL_STEP

    @cached_property
    def bus(self) -> BusType:
        if self.chassis is not None:
            return BusType.COMPACT_DAQ
        if self.model.slots:
            is_ethernet = self.product.startswith(_FIRST_ETHERNET_CHASSIS)
            return BusType.TCPIP if is_ethernet else BusType.USB
        return _BUSES.get(self.product.partition("-")[0], BusType.UNKNOWN)

    @property
    def is_on_a_cable(self) -> bool:
        return self.host.bus in (BusType.USB, BusType.TCPIP)

    @cached_property
    def terminals(self) -> dict[str, tuple[str, ...]]:
        """By kind: ai, in, out and ctr."""
        model = self.model
        named = {
            "ai": [f"ai{n}" for n in range(model.converter.channels if model.converter else 0)],
            "ctr": [f"ctr{number}" for number in range(len(model.counter_pins))],
        }
        for kind in ("in", "out"):
            named[kind] = [
                f"port{port}/line{line}"
                for port, (count, direction) in enumerate(model.ports)
                for line in range(count * (direction in (kind, "both")))
            ]
        return {kind: tuple(f"{self.name}/{one}" for one in named[kind]) for kind in named}

    @cached_property
    def pins(self) -> dict[str, str]:
        """Each PFI terminal, with the digital line that is the same pin."""
        lines = enumerate(self.model.pins)
        return {f"/{self.name}/PFI{number}": f"{self.name}/{line}" for number, line in lines}

    def check_terminal(self, terminal: str, kind: str) -> None:
        if terminal in self.terminals[kind]:
            return
        if kind == "out" and terminal in self.terminals["in"]:
            raise refusal(Code.DIGITAL_OUTPUT_NOT_SUPPORTED)
        raise refusal(Code.PHYSICAL_CHAN_DOES_NOT_EXIST)

    def reserve(self, resources: list[str], task: object) -> None:
        if any(self.holders.get(resource, task) is not task for resource in resources):
            raise refusal(Code.PAL_RESOURCE_RESERVED)
        self.holders.update(dict.fromkeys(resources, task))

    def release(self, task: object) -> None:
        self.holders = {name: held for name, held in self.holders.items() if held is not task}


def boards_for(rig: Rig) -> dict[str, Board]:
    boards = {name: _board(rig, name, number) for number, name in enumerate(rig.device_names)}
    all_chassis = [board for board in boards.values() if board.model.slots]
    for board in boards.values():
        place = re.fullmatch(r"(.+)Mod([0-9]+)", board.name)
        homes = [one for one in all_chassis if place and one.name == place[1]]
        if board.model.family != ProductCategory.C_SERIES_MODULE:
            if homes:
                raise InputError(
                    f"{board.name} is a slot of {homes[0].name}. Name its module in daq.models, "
                    f'as in {board.name} = "NI 9205".'
                )
            continue
        if len(homes or all_chassis) != 1:
            raise InputError(
                f"{board.name} ({board.product}) is a module, and its chassis is not known. Name "
                'both in daq.models, as in { cDAQ1 = "cDAQ-9174", cDAQ1Mod1 = "NI 9205" }.'
            )
        chassis = board.chassis = (homes or all_chassis)[0]
        modules = sum(other.chassis is chassis for other in boards.values())
        if max(modules, int(place[2]) if place else 0) > chassis.model.slots:
            raise InputError(
                f"{chassis.name} ({chassis.product}) has {chassis.model.slots} slots, and so no "
                f"room for {board.name}. Use fewer modules, or a larger chassis."
            )
    return boards


def _board(rig: Rig, name: str, number: int) -> Board:
    if name not in rig.daq.models:
        return _unnamed_board(rig, name, number)
    products = names_like(given := rig.daq.models[name])
    if not products:
        raise InputError(
            f"The simulator does not know the model {given[:40]!r} of {name}. It knows "
            f"{', '.join(BY_NAME)}. To simulate the rig all the same, name the nearest of these in "
            "daq.models, or leave the entry out."
        )
    if len(products) > 1:
        raise InputError(f"daq.models: {name} may be a {' or a '.join(products)}. Say which.")
    return Board(name, number, products[0], BY_NAME[products[0]])


def _unnamed_board(rig: Rig, name: str, number: int) -> Board:
    """A multiplexed board if the rig could run on one, else a simultaneous one."""
    channels = [spec for spec in rig.channels if spec.input.startswith(f"{name}/")]
    scanned = made_to_fit(simultaneous=False, has_watchdog=True)
    assert scanned.converter is not None
    rate_hz = divided_hz(scanned.timebase_hz, rig.daq.rate_hz)
    # On a multiplexed board ai8 to ai15 are the negative pins of ai0 to ai7.
    simultaneous = len(channels) * rate_hz > scanned.converter.rate_hz or any(
        spec.terminal == "diff" and int(spec.input.rpartition("ai")[2]) % 16 >= 8
        for spec in channels
    )
    model = made_to_fit(simultaneous=simultaneous, has_watchdog=rig.daq.watchdog_s is not None)
    product = f"simulated {'simultaneous' if simultaneous else 'multiplexed'} board"
    return Board(name, number, product, model)


def divided_hz(timebase_hz: float, rate_hz: float) -> float:
    """A sample clock divides its timebase by a whole number, and errs on the fast side."""
    return timebase_hz / max(int(timebase_hz / rate_hz + 1e-6), 1)
