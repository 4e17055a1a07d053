"""The `rigdaq` command. A subcommand's module is imported only when it is run."""

import importlib
import io
import os
import sys
from typing import Any

import click

from rigdaq.cli.frame import Command
from rigdaq.core.errors import RigdaqError, suggestion
from rigdaq.core.version import VERSION

# The module rigdaq.cli.NAME holds the command, as `command`.
COMMANDS = {
    "Running a rig": {
        "demo": "Run a closed and a vented shot on the simulator.",
        "init": "Write a commented rig file to edit.",
        "check": "Validate a rig file, reach every device, show readings.",
        "calibrate": "Calibrate a pressure transducer against dead weights.",
        "mix": "Print the fill schedule of a mixture.",
        "run": "Run one shot, with interlocks.",
        "series": "Run a planned series of shots, or go on with one.",
        "record": "Record the rig's channels, with no spark.",
        "purge": "Inert and purge a rig.",
        "console": "Open the operator's console in a browser.",
    },
    "Recordings": {
        "info": "List the shots and channels in a file.",
        "analyze": "Find Pmax, KG, flame speeds and vent peaks.",
        "view": "Look closely at traces in a browser, and correct picks.",
        "campaign": "Analyse a folder of shots and write one report.",
        "kg": "Tabulate the KG variants of each gas and vessel.",
        "export": "Convert a recording to another format.",
        "recover": "Write a clean copy of an interrupted recording.",
        "form": "Write the operating form of a run from its log.",
    },
    "Vents": {
        "vent": "Size a vent by every method, side by side.",
        "vent-evidence": "Score the vent methods on measured explosions.",
    },
}


class _BadInput(click.ClickException):
    exit_code = 2


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in COMMANDS.values() for name in section]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = importlib.import_module(f"rigdaq.cli.{cmd_name.replace('-', '_')}")
        return Command.of(cmd_name, module.command)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word, names = args[0], self.list_commands(ctx)
        if word not in names and not word.startswith("-") and not ctx.resilient_parsing:
            ctx.fail(f"No such command {word!r}.{suggestion(word, names)}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, section in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl(list(section.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RigdaqError as error:
            raise _BadInput(str(error)) from error


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="rigdaq")
def cli() -> None:
    """Run gas explosion tests, analyse their recordings and size vents.

    rigdaq has no safety rating, and has not yet been tried on a physical rig.
    """


def main() -> None:
    # Our matrices are small. BLAS threads gain nothing, and on a busy machine cost much.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may use a code page that lacks a character.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    cli(prog_name="rigdaq")
