"""pressure_tool/__init__.pyi, from which type checkers and editors know each function's keywords."""

import pressure_tool
from pressure_tool.studies.registry import STUDIES

_IMPORTS = (
    "from pressure_tool.api import Network, Result, sweep",
    "from pressure_tool.errors import InputError, OutputError, PressureToolError, SolverError",
    "from pressure_tool.hydraulics.metrics import Figures",
    "from pressure_tool.sweeps.run import SweepResult",
    "from pressure_tool.version import __version__",
)
_STUB = """\
# Written by `make generate` from the registry of studies. Do not edit.

from collections.abc import Callable
from typing import ParamSpec, Protocol

{imports}

__all__ = [
{names}
]

_Keywords = ParamSpec("_Keywords")

class _Command(Protocol[_Keywords]):
    def __call__(self, network: Network, *args: _Keywords.args, **options: _Keywords.kwargs) -> Result: ...

def _with_keywords_of(options: Callable[_Keywords, object]) -> _Command[_Keywords]: ...

{functions}
"""


def api_stub() -> str:
    classes = {study.python_name: study.options for study in STUDIES.values()}
    imports = [*_IMPORTS, *(f"from {each.__module__} import {each.__name__}" for each in classes.values())]
    return _STUB.format(
        imports="\n".join(sorted(imports)),
        names="\n".join(f'    "{name}",' for name in sorted(pressure_tool.__all__)),
        functions="\n".join(f"{name} = _with_keywords_of({each.__name__})" for name, each in classes.items()),
    )
