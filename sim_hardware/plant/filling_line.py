"""The hose from a gas cylinder's valve to the fuel valve, which throttles it."""

from rigdaq.sim_hardware.plant.gas_space import GasSpace


class FillingLine:
    """Amounts are the pressures that they would add to the vessel. The air leaves first."""

    def __init__(self, share_of_vessel: float, regulator_abs_pa: float) -> None:
        self.gas: str | None = None  # None while the line is off the vessel
        self.regulator_abs_pa = regulator_abs_pa
        self._share = share_of_vessel
        self._air_pa = self._gas_pa = 0.0

    def connect(self, gas: str | None, ambient_abs_pa: float) -> None:
        """Moving the line opens it to the room."""
        if gas != self.gas:
            self.gas, self._air_pa, self._gas_pa = gas, self._share * ambient_abs_pa, 0.0

    def pressurise(self) -> None:
        self._gas_pa = self._share * self.regulator_abs_pa - self._air_pa

    def draw(self, vessel: GasSpace, most_pa: float, *, from_cylinder: bool) -> dict[str, float]:
        """Return what passes the open fuel valve. Cut off from its cylinder, the line drains."""
        assert self.gas is not None
        vessel_abs_pa = vessel.pressure_abs_pa
        if from_cylinder:
            available_pa = self.regulator_abs_pa - vessel_abs_pa
        else:
            excess_pa = self._air_pa + self._gas_pa - self._share * vessel_abs_pa
            available_pa = excess_pa / (1 + self._share)
        drawn_pa = max(0.0, min(most_pa, available_pa))
        air_pa = min(drawn_pa, self._air_pa)
        self._air_pa -= air_pa
        self._gas_pa -= drawn_pa - air_pa
        if from_cylinder:
            self.pressurise()
        return {"air": air_pa, self.gas: drawn_pa - air_pa}
