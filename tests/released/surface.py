"""What a program can rely on: commands, options, signatures, attributes and JSON keys.

Run this file with a release's rigdaq, and keep what it prints as that release's list.
"""

import inspect
import json
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

import rigdaq
from rigdaq.cli.main import cli

SHOT = "--fuel methane --percent 9.5 --sim --yes --out {folder}/runs"
CALLS = [
    "mix --fuel methane --percent 9.5",
    "check vented-6l --sim",
    f"run sphere-20l {SHOT}",
    f"run sphere-20l {SHOT.replace('9.5', '8')}",
    f"run sphere-20l {SHOT.replace('9.5', '11')}",
    "purge sphere-20l --sim --yes --out {folder}/runs",
    "record sphere-20l --sim --seconds 0.2 --out {folder}/recorded.h5",
    "info {folder}/demo/vented.h5",
    "analyze {folder}/demo/closed.h5 --kg-at 1bar",
    "analyze {folder}/demo/vented.h5",
    "campaign {folder}/runs --jobs 1",
    "vent --volume 10m3 --pred 0.5barg --fuel propane --pstat 0.1barg",
    "vent --volume 10m3 --area 0.7m2 --from-shot {folder}/demo/closed.h5",
    "vent-evidence",
]


def keys_of(document, path):
    """The keys of a list's items are taken together."""
    if isinstance(document, dict):
        for key, value in document.items():
            yield f"{path}.{key}"
            if key != "flag_messages":  # which flags a shot gets is a result, not a key
                yield from keys_of(value, f"{path}.{key}")
    elif isinstance(document, list):
        for item in document:
            yield from keys_of(item, path)


def output_of(words):
    result = CliRunner().invoke(cli, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def attributes_of(name, value):
    return (f"{name}.{one}" for one in dir(value) if not one.startswith("_"))


def surface(folder):
    context = click.Context(cli)
    for name in cli.list_commands(context):
        for option in cli.get_command(context, name).params:
            if isinstance(option, click.Option):
                yield from (f"rigdaq {name} {word}" for word in option.opts)
    for name in rigdaq.__all__:
        yield name
        if inspect.isfunction(function := getattr(rigdaq, name)):
            parameters = inspect.signature(function).parameters.values()
            yield from (f"{name}({one.name})" for one in parameters if one.kind != one.VAR_KEYWORD)
    output_of(["demo", "--out", f"{folder}/demo"])
    (folder / "runs").mkdir()
    (folder / "runs" / "photo.jpg").touch()  # for a campaign to pass over
    for call in CALLS:
        words = [word.format(folder=folder) for word in call.split()]
        yield from keys_of(json.loads(output_of([*words, "--json"])), f"{words[0]} --json ")
    closed, vented = (rigdaq.analyze(f"{folder}/demo/{one}.h5")[0] for one in ("closed", "vented"))
    (recording,) = rigdaq.read(f"{folder}/demo/closed.h5")
    sized = rigdaq.size_vent("10m3", pred="0.5barg", fuel="propane")
    results = {
        "shot": closed, "closed": closed.main, "measured": closed.main.kg, "flame": closed.flame,
        "vented": vented.vented, "vented_pressure": vented.main, "recording": recording,
        "channel": recording.channels[0], "conditions": recording.conditions, "sizing": sized,
        "mixture": recording.conditions.mixture, "answer": sized.methods["bartknecht"],
        "campaign": rigdaq.analyze_campaign(f"{folder}/runs", jobs=1),
    }  # fmt: skip
    for name, value in results.items():
        yield from attributes_of(name, value)
    yield from (f"campaign.table[{name}]" for name in results["campaign"].table)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        lines = set(surface(Path(name)))
    # A Measured's own keys stand once, under its attributes.
    print(
        *sorted(x for x in lines if not x.endswith((".uncertainty", ".unit")) or " " not in x),
        sep="\n",
    )
