"""Every speed figure, each beside its peer: `python -m benchmarks [NAME]...`, on Linux."""

import importlib
import sys

NAMES = (
    "start_up",
    "storing",
    "reading_csv",
    "full_load",
    "campaign_speed",
    "viewer_zoom",
    "reaction",
    "console_delay",
    "real_time",
)

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name!r}. Choose among {', '.join(NAMES)}.")
    print(f"\n{name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
