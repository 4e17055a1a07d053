"""One shot of a campaign: small enough to pass between processes by the thousand."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from rigdaq.analysis.campaign.quantities import results_of
from rigdaq.analysis.campaign.setups import Setup
from rigdaq.analysis.shot import ShotAnalysis
from rigdaq.analysis.summary import is_lower_bound, peak_result
from rigdaq.core.measured import Floats, Json, Measured

NO_MIXTURE = "its fuel and concentration are not known"


@dataclass(frozen=True, eq=False)
class CampaignShot:
    name: str  # unique in its campaign
    file: str  # from the campaign's folder
    analysis: ShotAnalysis  # without its curves
    setup: Setup
    sha256: str
    note: str | None = None
    trace: tuple[Floats, Floats] | None = field(default=None, repr=False)  # s, gauge Pa; thinned
    not_counted: str | None = None  # why it is in no group
    as_stated: Mapping[str, tuple[float, str]] = field(default_factory=dict)  # in the user's units

    @property
    def ignited(self) -> bool:
        return self.analysis.ignited is True

    @cached_property
    def results(self) -> dict[str, Measured]:
        """Each quantity that the shot has, by its key."""
        return results_of(self.analysis)

    @cached_property
    def automatic(self) -> dict[str, Measured | None]:
        """What the analysis alone gave, for each result that the user's picks have changed."""
        if self.analysis.automatic is None:
            return {}
        alone = results_of(self.analysis.automatic)
        keys = dict.fromkeys([*self.results, *alone])
        return {key: alone.get(key) for key in keys if alone.get(key) != self.results.get(key)}

    @property
    def pmax(self) -> Measured | None:
        """Of the main transducer; for a vented shot, the reduced pressure."""
        return self.results.get("pmax")

    @property
    def kg(self) -> Measured | None:
        """For a vented shot, KGvent."""
        return self.results.get("kg")

    @property
    def kg_variant(self) -> str:
        peak = peak_result(self.analysis)
        return "KGvent" if self.analysis.vented else getattr(peak, "kg_variant", None) or "KG"

    @property
    def flame_speed(self) -> Measured | None:
        return self.results.get("flame_speed")

    @property
    def lower_bound(self) -> bool:
        return is_lower_bound(peak_result(self.analysis))

    def __repr__(self) -> str:
        return f"<CampaignShot {self.name}: {self.setup}>"

    def to_json(self) -> Json:
        return self.analysis.to_json() | {
            "id": self.name,
            "conditions": self.setup.to_json(),
            "sha256": self.sha256,
            "not_counted": self.not_counted,
            "results": {key: result.to_json() for key, result in self.results.items()},
        }
