"""Writes docs/interlocks.md from the table: `python -m tests.manual.interlock_page`."""

from pathlib import Path

from rigdaq.core.steps import Step, steps_between
from rigdaq.drivers.interlocks import INTERLOCKS

PATH = Path(__file__).parents[2] / "docs" / "interlocks.md"
ACTS = {
    "fuel": "Fuel",
    "drain": "Gate, pump",
    "stir": "Stirrer",
    "charge": "Charge",
    "spark": "Spark",
}
INTRODUCTION = """# Permissives and trips

A **yes** means that the driver refuses that act unless the condition holds: opening a fuel valve,
opening the gate or putting the pump on line, starting the stirrer, charging the spark unit, and
giving the spark. In the steps under **Trips in**, the run also stops when the condition fails.
"""
CLOSING = """
A lost DAQ, a hung control loop, or a valve whose switch shows that it has not shut trips at any
step. [The procedure](procedure.md) lists each step's own checks.

Before the spark, one bad reading trips. A shock shakes switches, so in `record` and `verify` an
alarm needs two readings, and any other condition 0.3 s, as does the door in `purge`. Less is a
warning.

`python -m tests.manual.interlock_page` writes this page from `drivers/interlocks.py`.
"""


def steps_text(row):
    steps = row.trips_in
    if steps == tuple(Step):
        return "every step" + ", and halts a purge" * row.halts_purge
    if len(steps) > 2 and steps == steps_between(steps[0], steps[-1]):
        return f"`{steps[0]}` to `{steps[-1]}`"
    return ", ".join(f"`{step}`" for step in steps) + ", and halts it" * row.halts_purge


def page():
    rows = [["Condition", *ACTS.values(), "Trips in"], ["---"] * (len(ACTS) + 2)]
    rows += [
        [row.requirement, *("yes" * (act in row.permits) for act in ACTS), steps_text(row)]
        for row in INTERLOCKS
    ]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    return f"{INTRODUCTION}\n{table}{CLOSING}"


if __name__ == "__main__":
    PATH.write_text(page(), encoding="utf-8")
