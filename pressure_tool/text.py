"""A user's file as text: reading it within limits, and finding its encoding."""

import codecs
import re
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from pressure_tool.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# General detectors need whole sentences, and a model may hold no more than a few IDs. So the usual code pages
# are first scored by how much of the text is their languages' common letters.
_COMMON_LETTERS = {
    "cp1251": re.compile("[оеаинтсрвлкмдпуязыбгьчйж]|[А-Я](?=[а-я])|(?<![А-Яа-я])[А-Я]{1,3}(?=[-_]?[0-9])"),
    "cp1256": re.compile("[اليردنهمتبوسشکكزفعخگپچجقحةصطآ]"),
}
_SAMPLE_WORDS = 2000


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    guessed: bool = False


_SUPPLIED: ContextVar[Mapping[Path, bytes]] = ContextVar("supplied files")


@contextmanager
def supplied(files: Mapping[Path, bytes]) -> Iterator[None]:
    """Meanwhile these paths hold these bytes, whatever is on this machine's disk."""
    token = _SUPPLIED.set(files)
    try:
        yield
    finally:
        _SUPPLIED.reset(token)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    if path in _SUPPLIED.get({}):
        return _SUPPLIED.get()[path]
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder. Name a file.")
        with path.open("rb") as file:
            too_large = path.stat().st_size > most_bytes or len(data := file.read(most_bytes + 1)) > most_bytes
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Check the name and its permissions.") from None
    if too_large:
        raise InputError(f"{path}: larger than the limit of {most_bytes >> 20} MB. Split or simplify it.")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark decides; then `encoding`; then UTF-8; then a guess among the legacy code pages."""
    chosen = next((marked for mark, marked in _MARKS if data.startswith(mark)), encoding) or _wide_encoding(data)
    if chosen is None:
        try:
            return Decoded(data.decode("utf-8"), "utf-8")
        except UnicodeDecodeError:
            guess = _legacy_encoding(data)
            return Decoded(data.decode(guess), guess, guessed=True)
    try:
        chosen = codecs.lookup(chosen).name
        if chosen.startswith("utf-16") and len(data) % 2 and data.endswith(b"\0"):
            data = data[:-1]
        return Decoded(data.decode(chosen), chosen)
    except LookupError:
        raise InputError(f"--encoding: '{encoding}' is unknown. Use a name such as utf-8, cp1252 or gbk.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {chosen} text. Name the file's encoding with --encoding, "
            "or save it again as UTF-8."
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows as a zero in most of the odd, or of the even, bytes."""
    head = data[:4000].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_encoding(data: bytes) -> str:
    words = list(dict.fromkeys(word for word in data.split() if not word.isascii()))[:_SAMPLE_WORDS]
    sample = b" ".join(words)
    high = sum(byte > 127 for byte in sample)
    # Accents stand singly among Latin letters; other scripts come in runs.
    accents = sum(len(run) for run in re.findall(rb"(?<=[A-Za-z])[\x80-\xff]{1,2}(?![\x80-\xff])", sample))
    singles = len(re.findall(rb"(?<![\x80-\xffA-Za-z])[\x80-\xff](?![\x80-\xff])", sample))
    scores = {"cp1252": 1.1 * (accents + singles) / high}
    for encoding, letters in _COMMON_LETTERS.items():
        scores[encoding] = len(letters.findall(sample.decode(encoding, "replace"))) / high
    pairs = re.findall(rb"[\x81-\xfe][\x40-\xfe]", sample)
    scores["gbk"] = (
        2 * sum((0xB0 <= lead <= 0xD7 and trail > 0xA0) or lead in (0xA1, 0xA3) for lead, trail in pairs) / high
    )
    for encoding in sorted(scores, key=lambda name: -scores[name]):
        if scores[encoding] >= 0.6 and _round_trips(data, encoding):
            return encoding

    from charset_normalizer import from_bytes

    match = from_bytes(sample).best()
    fallbacks = [match.encoding] if match and not match.encoding.startswith("utf") else []
    return next(encoding for encoding in [*fallbacks, "cp1252", "latin-1"] if _round_trips(data, encoding))


def _round_trips(data: bytes, encoding: str) -> bool:
    try:
        return data.decode(encoding).encode(encoding) == data and "[a;1]".encode(encoding) == b"[a;1]"
    except UnicodeError:
        return False
