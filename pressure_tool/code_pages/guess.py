"""The likeliest code page of bytes that are not UTF-8."""

from itertools import islice
from math import inf

from pressure_tool.code_pages.alphabets import ALPHABETS
from pressure_tool.code_pages.east_asian import SCRIPTS

_SAMPLE_WORDS = 500
_MOST_WORD_BYTES = 200
_FIRST_TRAIL_BYTE = 0x40  # digits, spaces and most punctuation lie below, and are never half of a character
_BREAKS_TO_SPACES = bytes.maketrans(bytes(range(_FIRST_TRAIL_BYTE)), b" " * _FIRST_TRAIL_BYTE)
_ASCII_BYTES = bytes(range(128))

# Text that is less likely than this in all our languages is left to a general detector, if there is enough of it.
_LEAST_NATS_PER_BYTE = -6.5
_LEAST_BYTES_TO_DETECT = 40
_INP_SYNTAX = "[a;1]"  # an encoding must write these characters as ASCII does


def likeliest_code_page(data: bytes) -> str:
    """One in which the file can be written back byte for byte."""
    sample = _sample(data)
    nats = _nats_by_code_page(sample)
    ranked = sorted(nats, key=lambda code_page: -nats[code_page])
    best = next((code_page for code_page in ranked if _round_trips(data, code_page)), None)

    foreign_bytes = len(sample.translate(None, _ASCII_BYTES))
    if best and (foreign_bytes < _LEAST_BYTES_TO_DETECT or nats[best] >= _LEAST_NATS_PER_BYTE * foreign_bytes):
        return best

    detected = _detected_code_page(sample)
    if detected and _round_trips(data, detected):
        return detected
    return best or "latin-1"  # it has a character for every byte


def _sample(data: bytes) -> bytes:
    """The first words that are not ASCII, each once: a thousand IDs with one prefix are one piece of evidence."""
    words = dict.fromkeys(word for word in data.translate(_BREAKS_TO_SPACES).split() if not word.isascii())
    return b" ".join(word[:_MOST_WORD_BYTES] for word in islice(words, _SAMPLE_WORDS))


def _nats_by_code_page(sample: bytes) -> dict[str, float]:
    """The natural logarithm of the sample's likelihood, in the language that suits it best."""
    nats: dict[str, float] = {}
    for writing in (*ALPHABETS, *SCRIPTS):
        for code_page, prior_nats in writing.code_pages.items():
            text = sample.decode(code_page, "replace")
            nats[code_page] = max(nats.get(code_page, -inf), prior_nats + writing.nats(text))
    return nats


def _detected_code_page(sample: bytes) -> str | None:
    """The opinion of a general detector."""
    from charset_normalizer import from_bytes

    match = from_bytes(sample).best()
    if not match or match.encoding.startswith("utf"):
        return None
    return match.encoding


def _round_trips(data: bytes, encoding: str) -> bool:
    """Whether the file could be written back in this encoding byte for byte, and EPANET still read it."""
    try:
        same_bytes = data.decode(encoding).encode(encoding) == data
        return same_bytes and _INP_SYNTAX.encode(encoding) == _INP_SYNTAX.encode("ascii")
    except UnicodeError:
        return False
