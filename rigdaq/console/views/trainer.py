"""The trainer's bar."""

from functools import partial

from nicegui import ui

from rigdaq.console.trainer import SPEEDS, Trainer
from rigdaq.console.views.parts import Seat, box
from rigdaq.core.steps import Step
from rigdaq.station import FAULTS, Fault

_NOW = "now"
_FOR_GOOD = "lasts"
_DURATIONS = (_FOR_GOOD, "0.1s", "2s", "30s")
_LOOK = "dense outlined options-dense"


class TrainerView:
    def __init__(self, seat: Seat, trainer: Trainer) -> None:
        self._seat, self._trainer = seat, trainer
        # No simulated operator answers here, so none can fall silent.
        names = [name for name in FAULTS if name != "operator-silent"]
        with box("trainer"):
            ui.label("TRAINER").classes("badge simulated")
            with box("speeds"):
                self._speeds = {
                    speed: seat.button(f"{speed}x", partial(setattr, trainer, "speed", speed))
                    for speed in SPEEDS
                }
            self._door = seat.button("", self._work_door).classes("hand")
            self._line = seat.button("", self._work_line).classes("hand")
            self._fault = ui.select(names, value=names[0]).props(f"{_LOOK} aria-label=Fault")
            with self._fault:
                self._meaning = ui.tooltip()
            outputs = [f"{name}:on" for name in seat.session.rig.actuators]
            self._when = ui.select([_NOW, *(step.value for step in Step), *outputs], value=_NOW)
            self._when.props(f"{_LOOK} aria-label=When").classes("when")
            self._duration = ui.select(list(_DURATIONS), value=_FOR_GOOD)
            self._duration.props(f"{_LOOK} aria-label=Duration").style("width: 5.5rem")
            self._inject = seat.button("Inject", self._inject_fault)
            self._clear = seat.button("Clear", seat.session.clear_faults)
            self._injected = ui.label().classes("injected")

    def _work_door(self) -> None:
        self._trainer.work_door(shut=not self._trainer.door_shut)

    def _work_line(self) -> None:
        plan = self._seat.session.forecast.plan
        gas = plan.mixture.blend[0][0] if plan else "methane"
        self._trainer.work_line(gas if self._trainer.line_parked else None)

    def _inject_fault(self) -> None:
        is_now = self._when.value == _NOW or self._seat.session.run is not None
        when = "" if is_now else f"@{self._when.value}"
        duration = "" if self._duration.value == _FOR_GOOD else f"~{self._duration.value}"
        self._trainer.inject(Fault.parse(f"{self._fault.value}{when}{duration}"))

    def refresh(self) -> None:
        trainer, in_control = self._trainer, self._seat.in_control
        is_idle = self._seat.session.run is None
        for speed, button in self._speeds.items():
            button.offer(in_control)
            button.classes(replace="order chosen" if speed == trainer.speed else "order")
        self._door.set_text("Open the door" if trainer.door_shut else "Shut the door")
        self._line.set_text("Connect the line" if trainer.line_parked else "Park the line")
        for button in (self._door, self._line, self._inject):
            button.offer(in_control)
        self._clear.offer(in_control and is_idle and bool(trainer.faults))
        self._fault.set_enabled(in_control)
        self._duration.set_enabled(in_control)
        self._when.set_enabled(in_control and is_idle)
        if not is_idle:
            self._when.value = _NOW
        told = trainer.fault_names
        self._injected.set_text(", ".join(told) or "No faults")
        self._meaning.set_text(FAULTS[self._fault.value])
        self._injected.classes(replace="injected" if told else "injected dim")
