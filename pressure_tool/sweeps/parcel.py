"""A task on its way to another machine, whose system may spell paths otherwise."""

import io
import pickle
from pathlib import Path, PurePath
from typing import Any

from pressure_tool.sweeps.task import Outcome, Task


class _Packer(pickle.Pickler):
    """A pickled Windows path does not load on Linux, nor the reverse. Every system reads forward slashes."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, PurePath):
            return _local_path, (value.as_posix(),)
        return NotImplemented


def _local_path(text: str) -> Path:
    """By a name of ours, since that of pathlib's own class depends on the version of Python."""
    return Path(text)


def packed(task: Task) -> bytes:
    parcel = io.BytesIO()
    _Packer(parcel).dump(task)
    return parcel.getvalue()


def run_packed(parcel: bytes) -> Outcome:
    """The paths are only names there: the files come with the task, and the reports go back."""
    task: Task = pickle.loads(parcel)
    return task.run(shares_disk=False)
