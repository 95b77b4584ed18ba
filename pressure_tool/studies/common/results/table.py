"""The tables of a result, each of which becomes a CSV file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from pressure_tool.studies.common.records import SI, Column, columns_of
from pressure_tool.units import Display

Row = TypeVar("Row")
Block = Sequence[Any]  # some rows: for each column, an array or a sequence of cells


class Table(ABC):
    """Cells are in SI. They are converted only as they are read."""

    columns: tuple[Column, ...]

    @abstractmethod
    def blocks(self) -> Iterator[Block]: ...

    @property
    def has_other_scripts(self) -> bool:
        """Whether some text is not ASCII."""
        cells = (cell for block in self.blocks() for column in block for cell in column)
        return any(isinstance(cell, str) and not cell.isascii() for cell in cells)

    def records(self, display: Display = SI) -> Iterator[dict[str, Any]]:
        """The rows, keyed as in the CSV file. Gaps are None."""
        headings = [column.heading(display) for column in self.columns]
        for block in self.blocks():
            for row in zip(*block, strict=True):
                cells = (column.shown(cell, display) for column, cell in zip(self.columns, row, strict=True))
                yield dict(zip(headings, cells, strict=True))


class RowTable(Table, Generic[Row]):
    """Rows of one frozen dataclass, whose fields are the columns. The usual kind of table."""

    def __init__(self, row_type: type[Row], rows: Iterable[Row]) -> None:
        record_type: type = row_type
        self.columns = columns_of(record_type)
        self.row_type = row_type
        self.rows = tuple(rows)

    def blocks(self) -> Iterator[Block]:
        if self.rows:
            yield [[getattr(row, column.attribute) for row in self.rows] for column in self.columns]

    def shown_rows(self, display: Display) -> list[Row]:
        """The rows with their measures in these units, for a chart."""
        attributes = [column.attribute for column in self.columns]
        return [self.row_type(**dict(zip(attributes, row.values(), strict=True))) for row in self.records(display)]


class LongTable(Table):
    """Made block by block as it is read, so that it is never held whole.

    A block is a frozen dataclass with a sequence of cells in each field. To let a result pickle, `make_blocks` must be
    a module's function or a `partial` of one.
    """

    def __init__(self, block_type: type[Row], make_blocks: Callable[[], Iterator[Row]]) -> None:
        record_type: type = block_type
        self.columns = columns_of(record_type)
        self._make_blocks: Callable[[], Iterator[Any]] = make_blocks

    def blocks(self) -> Iterator[Block]:
        for block in self._make_blocks():
            yield [getattr(block, column.attribute) for column in self.columns]

    @property
    def has_other_scripts(self) -> bool:
        """Its only text from outside is the network's IDs, and the report looks at those once for all tables."""
        return False


class CellTable(Table):
    """For columns that are known only at run time, such as a sweep's."""

    def __init__(self, columns: Iterable[Column], rows: Sequence[Sequence[Any]]) -> None:
        self.columns = tuple(columns)
        self._rows = rows

    def blocks(self) -> Iterator[Block]:
        if self._rows:
            yield list(zip(*self._rows, strict=True))
