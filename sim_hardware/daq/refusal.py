"""The errors of the NI driver, with its own codes."""

import warnings

from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.error_codes import DAQmxWarnings as Notice
from nidaqmx.errors import DaqError, DaqReadError, DaqWarning, DaqWriteError

__all__ = ["Code", "Notice", "read_refusal", "refusal", "warn", "write_refusal"]


def _text(code: Code | Notice) -> str:
    return f"Simulated device: {code.name.replace('_', ' ').lower()}."


def refusal(code: Code) -> Exception:
    error: Exception = DaqError(_text(code), code)
    return error


def warn(notice: Notice) -> None:
    """As nidaqmx does with a positive status: the call goes on, unless a filter says otherwise."""
    warnings.warn(DaqWarning(_text(notice), notice), stacklevel=2)


def read_refusal(code: Code, samples_read: int = 0) -> Exception:
    error: Exception = DaqReadError(_text(code), code, samples_read)
    return error


def write_refusal(code: Code) -> Exception:
    error: Exception = DaqWriteError(_text(code), code, 0)
    return error
