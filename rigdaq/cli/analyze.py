"""`rigdaq analyze`"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rigdaq.cli.options import figure_options, force_option, json_option, mixture_options
from rigdaq.cli.output import print_json
from rigdaq.core.errors import RigdaqError

if TYPE_CHECKING:
    from rigdaq.analysis.shot import AnalysisOptions, ShotAnalysis
    from rigdaq.recording.model import Recording
    from rigdaq.report.paper import Paper

_PATH = click.Path(path_type=Path)
_PROBE = "COLUMN=POSITION"


@click.command()
@click.argument("files", nargs=-1, required=True, type=_PATH, metavar="FILE...")
@json_option
@click.option("--details", is_flag=True, help="Show every result, and how it was had.")
@click.option("--report", type=_PATH, help="Write an HTML report with plots.")
@click.option("--figures", type=_PATH, metavar="DIR", help="Save the plots as files there.")
@click.option("--figure-format", type=click.Choice(["pdf", "svg", "png"]), default="pdf")
@figure_options
@force_option
@click.option("--shot", multiple=True, metavar="NAME", help="Only this shot of a file; repeatable.")
@click.option("--between", metavar="FROM,TO", help="Only this part of the record, as in 2s,3s.")
@click.option("--volume", metavar="V", help="The vessel's volume, as in 20L. KG needs it.")
@click.option("--pressure", multiple=True, metavar="COLUMN", help="A pressure channel; repeatable.")
@click.option("--unit", metavar="UNIT", help="The pressure's unit, as in barg or kPaa.")
@click.option("--main", metavar="COLUMN", help="The main transducer.")
@click.option(
    "--scale",
    metavar="SENSITIVITY",
    help="Either way up: 1.2bar/V, 25mV/psi, -16pC/bar, or a span such as 0..10barg/4..20mA.",
)
@click.option("--time-constant", metavar="TIME", help="Undo a piezoelectric sensor's droop.")
@click.option("--zero", is_flag=True, help="Take the reading before the rise as ambient pressure.")
@click.option("--ambient", metavar="P", help="Ambient pressure, as in 1013mbar.")
@click.option("--rate", metavar="RATE", help="Sample rate of a file with no time, as in 10kHz.")
@click.option("--ignition", metavar="TIME", help="Time of ignition on the file's axis.")
@click.option("--window", metavar="TIME", help="Smooth over this time, not the one chosen.")
@mixture_options(required=False)
@click.option("--temperature", metavar="T", help="Initial temperature, as in 20C.")
@click.option("--ignition-rise", type=float, metavar="PERCENT", help="Least rise of ignition [5].")
@click.option("--kg-at", multiple=True, metavar="P", help="Also give KG at this rise; repeatable.")
@click.option("--dust", is_flag=True, help="A dust test: name KSt and its St class.")
@click.option("--calibration-uncertainty", type=float, metavar="PERCENT", help="At 95 % [0.5].")
@click.option("--volume-uncertainty", type=float, metavar="PERCENT", help="At 95 % [1].")
@click.option("--vented", is_flag=True, help="A vented shot: find its peaks, not KG.")
@click.option("--vent-area", metavar="AREA", help="The vent's area; implies --vented.")
@click.option("--cover", metavar="P", help="The cover's static burst pressure; implies --vented.")
@click.option("--vent-position", metavar="LENGTH", help="The vent's place on the probes' axis.")
@click.option("--duct-length", metavar="LENGTH", help="The length of a duct behind the vent.")
@click.option("--thermocouple", multiple=True, metavar=_PROBE, help="As in T1=12cm[:off-axis].")
@click.option("--ionisation", multiple=True, metavar=_PROBE, help="An ionisation probe.")
@click.option("--photodiode", multiple=True, metavar=_PROBE, help="A photodiode.")
@click.option("--spark-position", metavar="LENGTH", help="The spark's place on the probes' axis.")
@click.option("--position-uncertainty", metavar="LENGTH", help="Of each probe's position.")
@click.option("--smooth-passes", type=int, default=1, help="Passes over the flame speeds [1].")
@click.option("--picks", type=_PATH, help="A side file, other than the one beside FILE.")
@click.option("--no-picks", is_flag=True, help="Ignore any side file.")
@click.option("--average", multiple=True, metavar="FROM,TO", help="Mean speed between two probes.")
def command(
    files: Sequence[Path],
    as_json: bool,
    report: Path | None,
    figures: Path | None,
    figure_format: str,
    paper: "Paper",
    details: bool,
    **typed: Any,
) -> None:
    """Find Pmax, KG, flame speeds and vent peaks.

    rigdaq's own recordings need no options. Other files need only what they do not state.
    """
    from rigdaq.analysis.shot import parse_options
    from rigdaq.report.paper import AS_DRAWN

    options = parse_options(**typed)
    if figures is None and paper != AS_DRAWN:
        click.echo("Warning: The --figure options apply only to --figures, not a report.", err=True)
    if report is not None:
        from rigdaq.report.page import check_page_path

        check_page_path(report)
    failed: list[dict[str, str]] = []
    shots, for_report = [], []
    for recording, shot in _analyze_each(files, options, failed):
        shots.append(shot)
        if report is not None or figures is not None:
            for_report.append((recording, shot))
    if shots and as_json:
        print_json({"shots": [shot.to_json() for shot in shots], "failed": failed})
    elif shots:
        from rigdaq.cli.analyze_view import show_shots

        show_shots(shots, details=details)
    if shots and report is not None:
        from rigdaq.report.shot import write_report

        write_report(for_report, report)
        click.echo(f"Report: {report}", err=True)
    if shots and figures is not None:
        from rigdaq.report.shot import save_figures

        saved = save_figures(for_report, figures, figure_format, paper)
        click.echo(f"Figures: {len(saved)} in {figures}", err=True)
    if failed:
        raise click.exceptions.Exit(2)


def _analyze_each(
    files: Sequence[Path], options: "AnalysisOptions", failed: list[dict[str, str]]
) -> Iterator[tuple["Recording", "ShotAnalysis"]]:
    """Carry on past a file or shot that fails, and name it on standard error and in `failed`."""
    from rigdaq.analysis.shot import analyze_recording
    from rigdaq.recording.plain_text import printable
    from rigdaq.recording.reader import choose_shots, read

    def fail(path: Path, error: RigdaqError) -> None:
        failure = {"file": str(path), "error": str(error)}
        if failure not in failed:
            failed.append(failure)
            where = "" if path.name in str(error) else f"{path}: "
            click.echo(printable(f"Error: {where}{error}"), err=True)

    # A name need be in only one of the files, so it is judged when all have been seen.
    wanted = {name.strip().casefold() for name in options.shots}
    seen: list[Recording] = []
    for path in files:
        try:
            recordings = read(path, rate_hz=options.rate_hz)
        except RigdaqError as error:
            fail(path, error)
            continue
        seen += [replace(one, channels=()) for one in recordings if wanted]
        for recording in recordings:
            try:
                if not wanted or recording.name.casefold() in wanted:
                    yield recording, analyze_recording(recording, options)
            except RigdaqError as error:
                fail(path, error)
    try:
        if seen:
            choose_shots(list({one.name.casefold(): one for one in seen}.values()), options.shots)
    except RigdaqError as error:
        fail(files[-1], error)
