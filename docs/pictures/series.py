"""KGV(0.5) against volume, from simulated shots of two gases in three vessels."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from rigdaq.analysis.campaign.kg import kg_table
from rigdaq.campaign import analyze_campaign
from rigdaq.core.enclosure import Enclosure, sphere_diameter_m
from rigdaq.core.mixture import Mixture
from rigdaq.report.kg import kg_plates
from rigdaq.sim_hardware.explosion import simulate_explosion
from rigdaq.sim_hardware.traces import Troubles, pressure_trace


def draw(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _write_shots(Path(scratch))
        shots = analyze_campaign(scratch, cache=False).shots
    marked = [replace(shot, setup=replace(shot.setup, simulated=True)) for shot in shots]
    next(kg_plates(kg_table(marked))).figure.savefig(folder / "kg-volume.png", dpi=110)


def _write_shots(folder: Path) -> None:
    rows = ["file,fuel,phi,volume [m3]"]
    for fuel in ("methane", "propane"):
        for volume_m3 in (0.02, 0.2, 4.0):
            diameter_m = sphere_diameter_m(volume_m3)
            sphere = Enclosure("sphere", volume_m3, diameter_m, diameter_m)
            explosion = simulate_explosion(sphere, Mixture.of(fuel, phi=1.1))
            assert explosion is not None
            trace = pressure_trace(explosion, 5000, Troubles(noise=200), seed=len(rows))
            table = np.column_stack([trace.times_s, trace.values / 1e5])
            path = folder / f"{len(rows)}.csv"
            np.savetxt(path, table, "%.5f", ",", header="time [s],P1 [barg]", comments="")
            rows.append(f"{path.name},{fuel},1.1,{volume_m3}")
    (folder / "conditions.csv").write_text("\n".join(rows), encoding="utf-8")
