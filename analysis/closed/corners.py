"""The corner of dP/dt where a flame meets the wall: its shapes, and what is expected of each.

From the corner on, dP/dt falls short of its earlier trend by a power of the time since. The power
follows from how the flame's area is lost. Times are shares of the stretch that is fitted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigdaq.core.measured import Floats

TERMS = 3  # the fall itself, and two for how the curve goes on after it
PLACES = (0.03, 0.97)  # nearer to an end, a corner is a matter of one sample
_WIDEST = 0.12  # the spline itself follows a wider bend
_SHORTEST_REST = 0.05  # of the stretch after a corner, in which its terms are scaled
_LATER_BENDS = 3.0  # the prior size of the two later terms, in mean slopes of the stretch


class Shape(NamedTuple):
    power: float
    fall: float  # the prior mean of the fall, as a share of the greatest slope
    fall_sigma: float
    sharpness: float  # the larger, the less often it is rounded


# The whole flame meets the wall of a sphere at once. Its thickness often rounds that.
JUMP = Shape(0.0, 0.8, 0.5, 4)
# It meets the side of a cylinder of radius R along a circle, and loses sqrt(1 - R2/r2) of its area.
# That fixes the size of the fall, given how long the flame has grown.
CUSP = Shape(0.5, 1.0, 0.25, 12)
# It touches the wall at one point first, and loses area in proportion to the time.
RIDGE = Shape(1.0, 1.5, 1.5, 6)

Priors = dict[Shape, float]  # what they leave of 1 is the chance of no corner
NO_CORNER: Priors = {}
END_OF_BURN: Priors = {JUMP: 0.75}
LATE_PEAK: Priors = {JUMP: 0.35, CUSP: 0.05, RIDGE: 0.35}
EARLY_PEAK: Priors = {JUMP: 0.05, CUSP: 0.6, RIDGE: 0.1}  # most of the gas is still unburnt


class Corners(NamedTuple):
    """Many corners at once: each field has one value for each."""

    place: Floats
    width: Floats  # the standard deviation of the kernel that rounds it
    power: Floats
    fall: Floats
    fall_sigma: Floats

    @classmethod
    def at(cls, quantiles: Floats, shapes: Floats) -> "Corners":
        """Each row of `quantiles` holds those of the place and the width, in their priors."""
        power, fall, fall_sigma, sharpness = shapes.T
        place = np.interp(quantiles[:, 0], (0, 1), PLACES)
        return cls(place, _WIDEST * quantiles[:, 1] ** sharpness, power, fall, fall_sigma)

    def only(self, rows: NDArray[np.intp]) -> "Corners":
        return Corners(*(values[rows] for values in self))

    @property
    def prior_mean(self) -> Floats:
        """Of the first term's coefficient. The others have a mean of 0, and all a sigma of 1."""
        return -self.fall / self.fall_sigma

    def columns(self, x: Floats, steepest: float, blur: float = 0.0) -> Floats:
        """What each term adds to the pressure at `x`, shaped (corner, term, x).

        `blur` is the spread in x of the samples in a bin.
        """
        place, power = self.place[:, None], self.power[:, None]
        half = 5**0.5 * np.hypot(self.width, max(blur, 1e-9))[:, None]  # of a parabolic kernel
        offsets = x - place
        part = np.minimum(np.maximum(offsets / (2 * half) + 0.5, 0), 1)
        since = half * part * part * part * (2 - part) + np.maximum(offsets - half, 0)
        rest = np.maximum(1 - place, _SHORTEST_REST)
        columns = np.empty((len(place), TERMS, len(x)))
        columns[:, 0] = since * (steepest * self.fall_sigma[:, None] / (1 + power))
        columns[:, 1] = since * since * (_LATER_BENDS / rest)
        columns[:, 2] = columns[:, 1] * since / rest
        cusps, ridges = self.power == CUSP.power, self.power == RIDGE.power
        columns[cusps, 0] *= np.sqrt(since[cusps] / place[cusps])
        columns[ridges, 0] *= since[ridges] / rest[ridges]
        return columns
