"""The tables among a folder's files. Options import it, so it loads nothing heavy."""

from pathlib import Path

from pressure_tool.text import files_in

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".cal", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def tables_in(path: Path) -> list[Path] | None:
    """By name. None if the path is no folder."""
    files = files_in(path)
    return None if files is None else [file for file in files if file.suffix.lower() in _TABLE_ENDINGS]
