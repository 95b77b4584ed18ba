"""The one .inp reader: bytes to a document that EPANET reads rightly, then to a checked network."""

import hashlib
from pathlib import Path

from pressure_tool.errors import Fault, InputError
from pressure_tool.network.document import Document
from pressure_tool.network.model import Network
from pressure_tool.network.parse import parse
from pressure_tool.network.repairs.decimal_commas import with_decimal_points
from pressure_tool.network.repairs.keywords import with_plain_clock_times, without_unused_lines
from pressure_tool.network.repairs.multiply import with_demand_multiplier
from pressure_tool.network.repairs.quotes import with_plain_quotes
from pressure_tool.network.repairs.sections import in_reading_order, split_into_lines
from pressure_tool.network.repairs.size_limits import short_ids, within_line_limits
from pressure_tool.network.repairs.tank_diameters import with_tank_diameters
from pressure_tool.text import MEGABYTE, decode, read_bytes

MOST_BYTES = 200 * MEGABYTE
MOST_LINES = 4_000_000
_PROJECT_SIGNATURE = b"<EPANET2>"  # near the start of what the EPANET program saves by default
_PROJECT_HEAD_BYTES = 32
_INP_SYNTAX = '[a] "1";\n'
_PADDING = "\0"
_DOS_END_OF_FILE = "\x1a"


def read_network(path: Path, encoding: str | None = None) -> tuple[Network, str]:
    """The network in a file, and the file's SHA-256."""
    data = read_bytes(path, MOST_BYTES)
    network = network_from_bytes(data, str(path), encoding)
    return network, hashlib.sha256(data).hexdigest()


def network_from_bytes(data: bytes, name: str, encoding: str | None = None) -> Network:
    """`name` is the file's, for messages. Raises one InputError that lists all its faults."""
    _refuse_a_project_file(data, name)
    notes: list[str] = []
    faults: list[Fault] = []

    decoded = decode(data, name, encoding)
    if decoded.guessed:
        notes.append(f"{Path(name).name} is not UTF-8 and was read as {decoded.encoding}; --encoding sets another.")
    written_as = _encoding_for_epanet(decoded.encoding)

    text = decoded.text.replace(_PADDING, "").replace(_DOS_END_OF_FILE, "")
    if max(text.count("\n"), text.count("\r")) > MOST_LINES:
        raise InputError(f"{name}: more than the limit of {MOST_LINES:,} lines. Simplify the model.")

    lines = split_into_lines(text, notes)
    lines = without_unused_lines(lines, notes, faults)
    lines = with_plain_quotes(lines, notes, faults)
    lines = with_decimal_points(lines, notes, faults)
    lines = with_demand_multiplier(lines, notes)
    lines = with_plain_clock_times(lines)
    lines = with_tank_diameters(lines, notes)
    lines = within_line_limits(lines, written_as, notes, faults)
    lines = in_reading_order(lines)
    aliases = short_ids(lines, written_as, notes)

    document = Document(
        name=name,
        lines=tuple(lines),
        encoding=written_as,
        newline="\r\n" if "\r\n" in text else "\n",
        aliases=aliases,
        notes=tuple(notes),
    )
    return parse(document, faults)


def _encoding_for_epanet(encoding: str) -> str:
    """EPANET looks for ASCII, so it reads neither wide encodings nor a byte-order mark."""
    keeps_ascii = _INP_SYNTAX.encode(encoding, "replace") == _INP_SYNTAX.encode("ascii")
    return encoding if keeps_ascii and not encoding.startswith("utf") else "utf-8"


def _refuse_a_project_file(data: bytes, name: str) -> None:
    """Text that is merely named .net is read like any other."""
    is_named_so = name.lower().endswith(".net") and b"JUNCTIONS" not in data.replace(b"\0", b"").upper()
    if is_named_so or _PROJECT_SIGNATURE in data[:_PROJECT_HEAD_BYTES]:
        raise InputError(
            f"{name}: this is a binary EPANET project (.net), which only the EPANET program reads. "
            "Open it there, and export it as .inp from EPANET: File > Export > Network."
        )
