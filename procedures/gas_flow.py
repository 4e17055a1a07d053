"""Waiting for a pressure to rise or fall, and noticing when it does not."""

import math
from collections.abc import Callable
from typing import Literal

from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Stop
from rigdaq.procedures.pressures import agreement_pa

Read = Callable[[], float | None]
Space = Literal["vessel", "dump vessel"]
LEAST_CHANGE_PA = 400.0  # above a transducer's noise
_UNREAD_S = 3.0
_MOST_FORGIVEN_PA = 30_000.0


def follow(
    loop: ControlLoop,
    read: Read,
    target_abs_pa: float,
    *,
    rising: bool,
    timeout_s: float,
    stall_s: float = math.inf,
) -> bool:
    """Turn until the reading passes the target. Return False if it stalls, or is too slow."""
    sign = 1 if rising else -1
    start_s = moved_s = read_s = loop.clock.now_s()
    first_pa = best_pa = last_pa = None
    stride_s = 0.1
    while (now_s := loop.clock.now_s()) - start_s < timeout_s:
        if (reading_pa := read()) is None:
            if now_s - read_s > min(_UNREAD_S, stall_s):
                return False
            stride_s = 0.5
        else:
            if (missing_pa := sign * (target_abs_pa - reading_pa)) <= 0:
                return True
            if first_pa is None or best_pa is None or last_pa is None:
                first_pa = best_pa = last_pa = reading_pa
            if sign * (reading_pa - best_pa) >= LEAST_CHANGE_PA:
                best_pa, moved_s = reading_pa, now_s
            elif rising:  # burnt gas may still be cooling
                best_pa = min(best_pa, reading_pa)
            if now_s - moved_s > stall_s:
                return False
            loop.progress = max(0.0, 1 - missing_pa / abs(target_abs_pa - first_pa))
            # A virtual clock strides about as far as the target, at the pace just seen.
            gained_pa = max(sign * (reading_pa - last_pa), 1e-9)
            to_target_s = (now_s - read_s) * (missing_pa + 0.002 * target_abs_pa) / gained_pa
            stride_s = max(0.1, min(3 * stride_s, to_target_s, stall_s / 2, timeout_s / 4))
            last_pa, read_s = reading_pa, now_s
        loop.turn(stride_s)
        loop.check()
    return False


def time_constant_s(loop: ControlLoop, space: Space) -> float:
    """How long the pump should take to lower the pressure by a factor of e."""
    rig = loop.rig
    if space == "dump vessel" and rig.dump and rig.pumps.dump_speed_m3_s:
        return rig.dump.volume_m3 / rig.pumps.dump_speed_m3_s
    return rig.vessel.volume_m3 / rig.pumps.vessel_speed_m3_s


def pump_down(
    loop: ControlLoop,
    space: Space,
    read: Read,
    target_abs_pa: float,
    *,
    forgives_offset: bool = False,
) -> None:
    """Wait for a running pump. A large vessel gets as long as its pump needs, twice over.

    A transducer with an offset never reads a vacuum. It is forgiven where its reading has come to
    rest no further above the target than a shot would have accepted.
    """
    loop.show(f"Pumping down the {space}", target_abs_pa if space == "vessel" else None)
    needed_s = time_constant_s(loop, space) * math.log(max(2, loop.ambient_abs_pa / target_abs_pa))
    timeout_s = max(loop.limits.evacuation_timeout_s, 2 * needed_s)
    specs = loop.rig.transducers("vessel" if space == "vessel" else "dump")
    if forgives_offset and specs and not loop.loads.floor_abs_pa:
        near_abs_pa = target_abs_pa + min(max(map(agreement_pa, specs)), _MOST_FORGIVEN_PA)
        reached = follow(loop, read, near_abs_pa, rising=False, timeout_s=timeout_s)
        if reached:
            stall_s = max(loop.limits.steady_s, 2 * time_constant_s(loop, space))
            follow(loop, read, target_abs_pa, rising=False, timeout_s=timeout_s, stall_s=stall_s)
    else:
        reached = follow(loop, read, target_abs_pa, rising=False, timeout_s=timeout_s)
    reading_pa = read()
    if reading_pa is None:
        raise Stop(f"The pressure in the {space} cannot be read. Check its instruments.")
    if not reached:
        raise Stop(
            f"Pumping the {space} timed out after {timeout_s:.0f} s at {reading_pa / 100:.0f} "
            f"mbara; it needs {target_abs_pa / 100:.0f}. Check the pump, its valve, the seals and "
            "the instrument's zero."
        )
    loop.journal.reading(f"Pumped the {space} to", reading_pa)
