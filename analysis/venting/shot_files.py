"""A laboratory's own shots, found and analysed exactly as `rigdaq kg` and `campaign` do."""

from collections.abc import Sequence
from dataclasses import dataclass

from rigdaq.analysis.campaign.shot import CampaignShot
from rigdaq.analysis.venting.inputs import FilePath
from rigdaq.core.errors import InputError
from rigdaq.recording.plain_text import printable


@dataclass(frozen=True)
class ReadShots:
    shots: Sequence[CampaignShot]
    troubles: Sequence[str]


def read_shots(
    option: str, paths: Sequence[FilePath], volume: str | None, unit: str | None
) -> ReadShots:
    from rigdaq.campaign import analyze_paths

    try:
        campaign = analyze_paths(paths, volume=volume, unit=unit)
    except InputError as error:
        raise InputError(f"{option}: {_in_own_options(str(error))}") from error
    failed = (
        f"{file} could not be analysed, and may be the worst shot. {_in_own_options(why)}"
        for file, why in campaign.failed.items()
    )
    return ReadShots(campaign.shots, [printable(one) for one in (*failed, *campaign.warnings)])


def _in_own_options(message: str) -> str:
    message = message.replace("--unit", "--shot-unit").replace("--volume", "--shot-volume")
    if "--" in message.replace("--shot-", ""):
        message += (
            " Here, give such an option as a column of a conditions sheet beside the files, as in "
            "`scale` with 400mV/bar and `zero` with yes, or set it in `rigdaq view`."
        )
    return message
