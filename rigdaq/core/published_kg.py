"""Published closed-vessel indices, for the vent methods and to set beside a laboratory's own."""

from dataclasses import dataclass

CITATION = (
    "Lunn and Pritchard (2003), Tables 1, 2 and 4; model-transcribed from scanned text and not "
    "checked against the original."
)


@dataclass(frozen=True)
class PublishedKg:
    """In bar m/s, at the worst concentration. `kg` is KG20 in 0.02 m3, and KGV otherwise."""

    fuel: str
    volume_m3: float
    laboratory: str  # HSL is the Health and Safety Laboratory
    kg: float
    kg_05: float | None = None
    note: str = ""


PUBLISHED_KG = (
    PublishedKg("methane", 0.02, "HSL", 61.0, 10.0),
    PublishedKg("methane", 0.02, "Kuhner", 65.0),
    PublishedKg("methane", 2.0, "HSL", 61.0, 11.0),
    PublishedKg("methane", 4.0, "HSL", 30.0, 12.0),
    PublishedKg("methane", 20.0, "HSL", 33.0, 15.0),
    PublishedKg("propane", 0.02, "HSL", 79.0, 12.0),
    PublishedKg("propane", 0.02, "Kuhner", 104.0),
    PublishedKg("propane", 2.0, "HSL", 318.0, 15.0, "KGV is suspect: six times that in 4 m3."),
    PublishedKg("propane", 4.0, "HSL", 52.0, 16.0),
    PublishedKg("propane", 20.0, "HSL", 60.0, 29.0),
    PublishedKg("ethylene", 0.02, "HSL", 158.0, 24.0),
    PublishedKg("ethylene", 0.02, "Kuhner", 206.0),
    PublishedKg("ethylene", 2.0, "HSL", 219.0, 30.0),
    PublishedKg("ethylene", 4.0, "HSL", 117.0, 32.0),
    PublishedKg("ethylene", 20.0, "HSL", 132.0, 40.0),
    PublishedKg("hydrogen", 0.02, "HSL", 637.0),
)

PUBLISHED_PMAX_BARG = {
    "methane": (7.1, "Bartknecht"),
    "propane": (7.9, "Bartknecht"),
    "hydrogen": (6.9, "SAFEKINEX 2006"),
}
