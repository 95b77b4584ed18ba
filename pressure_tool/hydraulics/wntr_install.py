"""Whether wntr is there. It is installed only where it has a wheel."""

from importlib.util import find_spec

from pressure_tool.errors import InputError


def check_wntr_is_installed() -> None:
    """Without importing it, which takes seconds."""
    if find_spec("wntr") is None:
        raise InputError(
            "--cross-check: wntr is not installed. It comes with pressure-tool on Python 3.11 to 3.13, "
            "for x86-64 and Apple silicon. Use one of those, or leave the option out."
        )
