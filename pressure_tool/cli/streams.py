"""Output to a file, pipe or console whose code page lacks some of our characters."""

import codecs
import io
import sys

_HANDLER = "pressure-tool"
_IN_ASCII = {"²": "2", "³": "3", "·": "*", "×": "x", "−": "-", "–": "-", "±": "+/-", "≤": "<=", "≥": ">=", "…": "..."}


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """Other characters become escapes, which keep IDs apart where question marks would not."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    text = "".join(_IN_ASCII.get(character, character) for character in lacking)
    return text.encode("ascii", "backslashreplace").decode("ascii"), error.end


def print_any_character() -> None:
    codecs.register_error(_HANDLER, _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
