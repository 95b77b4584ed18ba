"""The command `examples`."""

from pathlib import Path

import click

from pressure_tool.cli.study_command import PATH
from pressure_tool.errors import OutputError

_PACKAGE = Path(__file__).parent.parent


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
def examples(folder: Path) -> None:
    """Copy the sample networks and tables into a folder."""
    # A wheel has them inside the package; a checkout has them beside it.
    source = next(path for path in (_PACKAGE / "samples", _PACKAGE.parent / "sample_networks") if path.is_dir())
    files = {folder / path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}
    try:
        edited = [path.name for path, data in files.items() if path.exists() and path.read_bytes() != data]
        if edited:
            raise OutputError(f"{folder} already holds other files named {', '.join(edited)}. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in files.items():
            path.write_bytes(data)
    except OSError as error:
        raise OutputError(f"Cannot write to {folder} ({error.strerror}). Choose another folder.") from None
    click.echo(f"Copied {len(files)} files to {folder}. Its README.md has a command to try for each.")
