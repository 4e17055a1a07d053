"""Bytes to text, whichever way a file was saved: the one rule for all that people write."""

import codecs
import re
import tomllib
from typing import Any

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A code page is not marked, but a header nearly always has its language's word for time.
_WORDS_FOR_TIME = {"cp932": "時間|時刻", "gbk": "时间", "cp949": "시간", "cp1251": "врем"}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_NO_BREAK_SPACES = re.compile(r"[\u00a0\u2007\u202f]")
HEAD_BYTES = 16_384


def decode_text(raw: bytes) -> str:
    """The text, with every line ending as a line feed. A byte that fits no letter gives U+FFFD."""
    text = raw.decode(encoding_of(raw), errors="replace")
    text = text.rstrip("\x00\x1a")  # left by a power cut, and by DOS
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def parse_toml(text: str) -> dict[str, Any]:
    """Pasted text may have no-break spaces where TOML wants plain ones. Raises ValueError."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_NO_BREAK_SPACES.sub(" ", text))


def encoding_of(raw: bytes) -> str:
    """Python's name for the encoding. One that does not start with `utf` is a guess."""
    if encoding := _marked_encoding(raw):
        return encoding
    try:
        if not raw.isascii():
            raw.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(raw[:HEAD_BYTES])
    return "utf-8"


def is_binary(text: str) -> bool:
    """True where decoded bytes were no text at all."""
    head = text[:HEAD_BYTES]
    return len(_CONTROL_CHARACTERS.findall(head)) > len(head) / 100


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:HEAD_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(head: bytes) -> str:
    as_utf8 = re.sub(r"[\x00-\x7f]+", "", head.decode("utf-8", errors="replace"))
    if as_utf8.count("\ufffd") < len(as_utf8) / 4:  # UTF-8 with a stray byte
        return "utf-8"
    for encoding, word in _WORDS_FOR_TIME.items():
        if re.search(word, head.decode(encoding, errors="replace"), re.IGNORECASE):
            return encoding
    return "cp1252"
