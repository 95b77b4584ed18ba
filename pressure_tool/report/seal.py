"""How a later run tells whether a page is still as we wrote it.

A page holds the date and the command line, so its hash in summary.json would make equal runs differ. It ends in its
own hash instead.
"""

import hashlib
from pathlib import Path

_SEAL = b"\n<!-- pressure-tool sha256 "
_END = b" -->\n"
_FIRST_RELEASE_FOOTER = b"<footer>Made by pressure-tool 0.1.0 "


def sealed(page: str) -> bytes:
    return _with_seal(page.encode(errors="replace"))


def _with_seal(body: bytes) -> bytes:
    return body + _SEAL + hashlib.sha256(body).hexdigest().encode() + _END


def is_untouched(page: Path, summary: Path) -> bool:
    """Release 0.1.0 sealed no page, but wrote it before the summary."""
    data = page.read_bytes()
    body, seal, _ = data.rpartition(_SEAL)
    if seal:
        return data == _with_seal(body)
    return _FIRST_RELEASE_FOOTER in data and page.stat().st_mtime_ns <= summary.stat().st_mtime_ns
