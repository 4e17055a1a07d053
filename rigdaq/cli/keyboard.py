"""Reading typed lines in a thread that can be ended, so that it takes nothing typed later."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

_POLL_S = 0.05
_LONGEST_LINE = 4096


class Keyboard:
    def __init__(self, on_line: Callable[[str], None], on_end: Callable[[], None]) -> None:
        self._on_line, self._on_end = on_line, on_end
        self._typed = b""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._read, name="keyboard", daemon=True)

    def forget_typing(self) -> None:
        """Drop whatever has been typed so far, a half-finished line too."""
        _discard_typed_input()
        self._typed = b""

    def listen(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(timeout=10 * _POLL_S)

    def _read(self) -> None:
        with suppress(OSError, ValueError):
            while not self._closed.is_set():
                if not _is_input_waiting():
                    continue
                if (chunk := _read_chunk()) is None:
                    break
                *lines, self._typed = (self._typed + chunk)[-_LONGEST_LINE:].split(b"\n")
                if lines:  # the rest were typed before any later prompt showed
                    self._on_line(lines[0].decode(errors="replace").strip().lower())
        if not self._closed.is_set():
            self._on_end()


def _is_input_waiting() -> bool:
    """It waits a moment. Windows cannot tell of a pipe, and there the read itself waits."""
    if sys.stdin is None:
        return True
    if sys.platform == "win32":
        import msvcrt

        time.sleep(_POLL_S)
        return not sys.stdin.isatty() or msvcrt.kbhit()
    else:
        import select

        return bool(select.select([sys.stdin], [], [], _POLL_S)[0])


def _read_chunk() -> bytes | None:
    """None at the end of the input. A buffered read would hold a lock as the process exits."""
    if sys.stdin is None:
        return None
    chunk = os.read(sys.stdin.fileno(), 1024)
    # On Windows, Ctrl-C ends a console's read with no bytes, and the console lives on.
    return chunk if chunk or (sys.platform == "win32" and sys.stdin.isatty()) else None


def _discard_typed_input() -> None:
    if sys.stdin is None or not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):  # a terminal that is gone is told by the next read
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
