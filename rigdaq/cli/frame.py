"""What every command gets: its options grouped in --help, and a warning of one given twice."""

from collections import Counter
from fnmatch import fnmatch

import click

from rigdaq.cli.output import warn

_LONGEST_PLAIN_LIST = 12
_OTHERS = "Options"
# The first group that names an option takes it. COMMAND:OPTION names it for one command alone.
_GROUPS = {
    "The mixture": "--fuel --percent --phi --diluent* --temperature --humidity",
    "The shot": "run:--ignition --total --blockage run:--cover --closed --stir --ignition-delay "
    "--operator --note",
    "The enclosure": "vent:--volume --shape --ld --surface --cross-section --hydraulic-diameter "
    "--obstacles --initial vent:--ignition --fill-fraction",
    "The vent": "--pred --area --pstat --cover* --hinged --vents --vent-* --vented --duct*",
    "Measured shots": "--from-shot --shot-* --shots",
    "Explosion indices": "--kg --kgv* --kst --pmax --su --dust-rate",
    "Constants of the methods": "--beta --cd --density --energy-density --expansion --gamma* "
    "--mass-flux --obstacle-factor --sound-speed --swift-c --viscosity",
    "What a file may not state": "--volume --pressure --unit --scale --zero --ambient --rate "
    "--ignition --time-constant --dust",
    "The method": "--window --ignition-rise --kg-at --calibration-uncertainty "
    "--volume-uncertainty --picks --no-picks --main --shot --between",
    "Flame probes": "--thermocouple --ionisation --photodiode --spark-position "
    "--position-uncertainty --smooth-passes --average",
    "The simulator": "--sim* --yes --seed --real-time --fault",
    "Figures": "--figure* --plot --ratio-plot",
}


class Command(click.Command):
    @classmethod
    def of(cls, name: str, plain: click.Command) -> "Command":
        return cls(
            name, plain.context_settings, plain.callback, plain.params, plain.help, plain.epilog
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            takes_one = isinstance(option, click.Option) and not (option.is_flag or option.multiple)
            if times > 1 and takes_one:
                warn(
                    f"{option.opts[0]} is given {times} times. Only the last, "
                    f"{values[option.name]!r}, holds."
                    + " For several shots, use `rigdaq series`."
                    * (self.name == "run")
                )
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = [(one, row) for one in self.get_params(ctx) if (row := one.get_help_record(ctx))]
        rows = [(one, row) for one, row in rows if isinstance(one, click.Option)]
        if len(rows) <= _LONGEST_PLAIN_LIST:
            super().format_options(ctx, formatter)
            return
        for title in (_OTHERS, *_GROUPS):
            if own := [row for option, row in rows if self._group_of(option) == title]:
                with formatter.section(title):
                    formatter.write_dl(own)

    def _group_of(self, option: click.Parameter) -> str:
        names = (option.opts[0], f"{self.name}:{option.opts[0]}")
        for title, patterns in _GROUPS.items():
            if any(fnmatch(name, pattern) for name in names for pattern in patterns.split()):
                return title
        return _OTHERS
