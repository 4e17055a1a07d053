"""The highest load that each part has borne, and which of them passed their rating."""

from collections.abc import Mapping

from rigdaq.core.rig.model import Rig

_GAUGE_OVER_RANGE = 1.05


class Loads:
    """A wall's load is gauge pressure, the gate's a difference, and an instrument's absolute."""

    def __init__(self, rig: Rig) -> None:
        walls = {"vessel": rig.vessel, "duct": rig.duct, "dump": rig.dump}
        self._walls = [name for name, part in walls.items() if part]
        self._transducers = {
            channel.name: channel
            for channel in rig.channels
            if channel.overload_abs_pa and channel.name != rig.gauge.channel
        }
        self._ratings_pa = {name: part.rating_gauge_pa for name, part in walls.items() if part}
        self._ratings_pa["gauge"] = _GAUGE_OVER_RANGE * rig.gauge.full_scale_abs_pa
        if rig.gate:
            self._ratings_pa["gate"] = rig.gate.rating_pa
        for name, channel in self._transducers.items():
            self._ratings_pa[name] = channel.overload_abs_pa or 0.0
        self.cover_was_burst = False  # by a supply or a pump, and not by an explosion
        self.highest_pa = dict.fromkeys(self._ratings_pa, 0.0)

    @property
    def over_rating(self) -> list[str]:
        parts = [name for name, pa in self.highest_pa.items() if pa > self._ratings_pa[name]]
        return [*parts, "cover"] if self.cover_was_burst else parts

    def bear(
        self,
        abs_pa: Mapping[str, float],
        ambient_abs_pa: float,
        *,
        gate_is_shut: bool,
        gauge_is_open: bool,
    ) -> None:
        loads_pa = {name: abs_pa[name] - ambient_abs_pa for name in self._walls}
        loads_pa |= {name: abs_pa[one.location] for name, one in self._transducers.items()}
        if gauge_is_open:
            loads_pa["gauge"] = abs_pa["vessel"]
        if gate_is_shut and "gate" in self.highest_pa:
            loads_pa["gate"] = abs(abs_pa["vessel"] - abs_pa["duct"])
        for name, load_pa in loads_pa.items():
            self.highest_pa[name] = max(self.highest_pa[name], load_pa)
