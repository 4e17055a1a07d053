"""A campaign's traces and flame speeds overlaid: in each vessel, and for a mixture across rigs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from rigdaq.analysis.campaign import Campaign
from rigdaq.analysis.campaign.setups import STRENGTH, Setup, contrast
from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.core.measured import Floats
from rigdaq.core.units import BAR_PA
from rigdaq.report.campaign_figures import LEGEND_LETTERS, MOST_CURVES, legend_shape, plate_of
from rigdaq.report.figures import GREY, MARKERS, Plate, drawing, label, look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_REPEATS_DRAWN = 5
_MOST_MIXTURES = 6  # compared across rigs
_LIVELY_SHARE = 0.03  # of a trace's peak; what lies before and after is cut off

_Item = TypeVar("_Item")
Bundles = dict[Setup | str, list[CampaignShot]]  # a group's shots, or a shot that is in none


@dataclass(frozen=True, eq=False)
class Overlay:
    suffix: str  # of its figures' names
    shared: Setup
    bundles: Bundles

    @property
    def shots(self) -> list[CampaignShot]:
        return [shot for own in self.bundles.values() for shot in own]

    def legend(self) -> tuple[str, dict[str, list[CampaignShot]]]:
        """What those drawn have in common, and each curve's name and shots."""
        keys = _sample(list(self.bundles), lambda key: max(map(_height_pa, self.bundles[key])))
        grouped = [key for key in keys if isinstance(key, Setup)]
        common, words = contrast(grouped) if grouped else ("", [])
        names = [one or common for one in words] + [key for key in keys if isinstance(key, str)]
        shots = (_sample(self.bundles[key], _height_pa, _MOST_REPEATS_DRAWN) for key in keys)
        named = dict(zip(names, shots, strict=True))
        return common if len(grouped) == len(keys) else str(self.shared), named


def overlays_of(campaign: Campaign, has_it: Callable[[CampaignShot], object]) -> list[Overlay]:
    keys: dict[str, Setup | str] = {
        shot.name: group.setup for group in campaign.groups for shot in group.shots
    }
    shots = [shot for group in campaign.groups for shot in group.shots]
    shots += [shot for shot in campaign.shots if shot.name not in keys]
    vessels: dict[Setup, Bundles] = {}
    mixtures: dict[Setup, Bundles] = {}
    for shot in filter(has_it, shots):
        key = keys.get(shot.name, shot.name)
        vessels.setdefault(_vessel(shot), {}).setdefault(key, []).append(shot)
        if isinstance(key, Setup):
            mixtures.setdefault(_mixture(key), {}).setdefault(key, []).append(shot)
    across = (Overlay("-across-rigs", *pair) for pair in mixtures.items())
    compared = [one for one in across if len(set(map(_vessel, one.shots))) > 1]
    return [Overlay("", *pair) for pair in vessels.items()] + compared[:_MOST_MIXTURES]


def _vessel(shot: CampaignShot) -> Setup:
    return shot.setup.nominal().only("simulated", "rig", "volume_m3", "vented", "duct_length_m")


def _mixture(setup: Setup) -> Setup:
    return setup.only("simulated", "fuel", *STRENGTH, "diluent", "diluent_percent")


def overlay_plates(campaign: Campaign) -> Iterator[Plate]:
    for overlay in overlays_of(campaign, lambda shot: shot.trace):
        yield _plate("traces", "Smoothed traces", overlay, draw_traces)
    for overlay in overlays_of(campaign, lambda one: one.analysis.flame and one.flame_speed):
        yield _plate("flame-speeds", "Flame speed between probes", overlay, _draw_speeds)


def _plate(
    name: str, subject: str, overlay: Overlay, draw: Callable[["Axes", Overlay], None]
) -> Plate:
    common, curves = overlay.legend()
    columns, legend_in = legend_shape(list(curves))
    with drawing(3.0 + legend_in) as figure:
        draw(figure.subplots(), overlay)
        figure.legend(loc="outside lower center", ncols=columns)
    caption, drawn = f"{subject}: {common}.", sum(map(len, curves.values()))
    if drawn < len(overlay.shots):
        caption += f" {drawn} of {len(overlay.shots)} are drawn, the highest among them."
    return plate_of(name + overlay.suffix, figure, caption, overlay.shared)


def _styled(overlay: Overlay) -> Iterator[tuple[CampaignShot, int, dict[str, Any]]]:
    for index, (name, shots) in enumerate(overlay.legend()[1].items()):
        for rank, shot in enumerate(shots):
            text = "_" if rank else label(name, LEGEND_LETTERS)
            yield shot, index, look(index) | {"lw": 0.9, "label": text, "gid": label(shot.name, 80)}


def draw_traces(axes: "Axes", overlay: Overlay) -> None:
    from_ignition = all(shot.analysis.ignition_s is not None for shot in overlay.shots)
    spans_ms = [0.0]
    for shot, _, style in _styled(overlay):
        times_ms, gauge_bar = _aligned(shot, from_ignition)
        axes.plot(times_ms, gauge_bar, **style)
        lively_ms = times_ms[np.abs(gauge_bar) >= _LIVELY_SHARE * np.abs(gauge_bar).max()]
        spans_ms += [float(lively_ms[0]), float(lively_ms[-1])]
    margin_ms = 0.08 * (max(spans_ms) - min(spans_ms)) or 1.0
    axes.set_xlim(min(spans_ms) - margin_ms, max(spans_ms) + margin_ms)
    axes.axvline(0, color=GREY, lw=0.6)
    zero = "ignition" if from_ignition else "half the peak"
    axes.set(xlabel=f"Time from {zero} (ms)", ylabel="Pressure (barg)")


def _draw_speeds(axes: "Axes", overlay: Overlay) -> None:
    for shot, index, style in _styled(overlay):
        assert shot.analysis.flame is not None
        flame = shot.analysis.flame
        points = sorted(
            (one.position.value - flame.spark_position_m, one.speed.value) for one in flame.speeds
        )
        axes.plot(*zip(*points, strict=True), marker=MARKERS[index % len(MARKERS)], **style)
    axes.set(xlabel="Distance from the spark (m)", ylabel="Flame speed (m/s)")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])


def _height_pa(shot: CampaignShot) -> float:
    return float(shot.trace[1].max()) if shot.trace else 0.0


def _sample(
    items: Sequence[_Item], height: Callable[[_Item], float], most: int = MOST_CURVES
) -> list[_Item]:
    """Items spread evenly over a list, and always the highest."""
    if len(items) <= most:
        return list(items)
    spread = np.linspace(0, len(items) - 1, most - 1).round().astype(int).tolist()
    return [items[at] for at in sorted({*spread, int(np.argmax(list(map(height, items))))})]


def _aligned(shot: CampaignShot, from_ignition: bool) -> tuple[Floats, Floats]:
    times_s, gauge_pa = shot.trace or (np.zeros(1), np.zeros(1))
    zero_s = 0.0 if from_ignition else times_s[np.argmax(gauge_pa >= gauge_pa.max() / 2)]
    return 1e3 * (times_s - zero_s), gauge_pa / BAR_PA
