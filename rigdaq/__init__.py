"""Run gas explosion tests with interlocks, analyse their recordings and size vents.

The names in `__all__` are the public API. They are imported on first use, so that the command
starts quickly.
"""

import importlib
import os
from typing import TYPE_CHECKING

from rigdaq.core.errors import InputError, RigdaqError
from rigdaq.core.version import VERSION as __version__

# In a clone without symbolic links, as on Windows, analysis/ and the others lie only beside us.
if not os.path.isdir(f"{__path__[0]}/drivers"):  # noqa: PTH112 (pathlib is slow to import)
    __path__.append(os.path.dirname(__path__[0]))  # noqa: PTH120

_HOMES = {
    "Measured": "core.measured",
    "Mixture": "core.mixture",
    "Recording": "recording.model",
    "analyze": "analysis.shot",
    "analyze_campaign": "campaign",
    "read": "recording.reader",
    "read_log": "recording.log",
    "run_shot": "running",
    "size_vent": "analysis.venting",
}
__all__ = [
    "InputError",
    "Measured",
    "Mixture",
    "Recording",
    "RigdaqError",
    "__version__",
    "analyze",
    "analyze_campaign",
    "read",
    "read_log",
    "run_shot",
    "size_vent",
]

if TYPE_CHECKING:
    from rigdaq.analysis.shot import analyze
    from rigdaq.analysis.venting import size_vent
    from rigdaq.campaign import analyze_campaign
    from rigdaq.core.measured import Measured
    from rigdaq.core.mixture import Mixture
    from rigdaq.recording.log import read_log
    from rigdaq.recording.model import Recording
    from rigdaq.recording.reader import read
    from rigdaq.running import run_shot
else:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'rigdaq' has no attribute {name!r}")
        return getattr(importlib.import_module(f"rigdaq.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
