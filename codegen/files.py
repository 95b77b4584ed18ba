"""The generated files, and the text that each should have."""

from pathlib import Path

from codegen.api_types import api_stub
from codegen.summary_schema import schema_text

_PACKAGE = Path(__file__).parent.parent / "pressure_tool"


def generated_files() -> dict[Path, str]:
    return {_PACKAGE / "summary.schema.json": schema_text(), _PACKAGE / "__init__.pyi": api_stub()}
