"""The former home of `rigdaq.core.text`."""

from rigdaq.core.text import decode_text

__all__ = ["decode_text"]
