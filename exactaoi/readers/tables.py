"""Tables of text: CSV, TSV, or columns between spaces."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from exactaoi import limits
from exactaoi.errors import InputError, TooLargeError, located, warn
from exactaoi.readers.layout import find_layout, trimmed
from exactaoi.readers.numerals import decimal_marks, plain_number, split_unit
from exactaoi.readers.records import SPACES, Record, records
from exactaoi.readers.text import read_text


@dataclass(frozen=True)
class TextTable:
    """Cells as text. A number is respelt with a decimal point, and keeps the digits that were printed."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]
    """The line of the file on which each row starts."""


def read_table(path: str | os.PathLike[str]) -> TextTable:
    """The table in a file, which must have a header and at least one row."""
    text = read_text(path)
    with located(str(path)):
        sheet = Sheet(text)
        header = sheet.layout.header
        if not any(header):
            raise InputError(f"no header names the {len(header)} columns of line {sheet.layout.first_line}.")
        rows, lines = [], []
        for line, cells in sheet.rows():
            with located(f"line {line}"):
                rows.append(tuple(sheet.number(cell, i) or cell.strip() for i, cell in enumerate(cells)))
            lines.append(line)
            if len(rows) > limits.SWEEP_ROWS:
                raise TooLargeError(f"a table has at most {limits.SWEEP_ROWS:,} rows. Split the file.")
    used = [i for i, name in enumerate(header) if name or any(row[i] for row in rows)]
    if not header[0] and all(row[0].isdecimal() for row in rows):  # the row labels of pandas and R
        used = used[1:]
    return TextTable(
        tuple(header[i] for i in used), tuple(tuple(row[i] for i in used) for row in rows), tuple(lines)
    )


class Sheet:
    """A table that is read row by row, as often as needed, and never held whole."""

    def __init__(self, text: str, decimal: str | None = None) -> None:
        self.text = text
        self.layout = find_layout(text, decimal)
        # Without a comma inside a cell, or the semicolons that go with them, a point is a decimal point.
        has_commas = '"' in text if self.layout.separator == "," else "," in text
        self.decimal = decimal or (None if has_commas or self.layout.separator == ";" else ".")
        self._decimal_marks: dict[tuple[int, str], str] = {}

    def rows(self) -> Iterator[Record]:
        """The rows of data, each as wide as the header."""
        separator, width = self.layout.separator, len(self.layout.header)
        for line, cells in records(self.text, separator, self.layout.first_line):
            if len(cells) != width:
                cells = trimmed(cells)
                # Between spaces there is no telling which cell is missing.
                if len(cells) > width or separator == SPACES:
                    hint = " Is a comma inside a number?" if separator == "," else ""
                    raise InputError(f"line {line} has {len(cells)} cells, and the table has {width}.{hint}")
                cells += [""] * (width - len(cells))
            yield line, cells

    def number(self, cell: str, column: int) -> str | None:
        """The number in `cell`, spelt plainly, or None."""
        return plain_number(cell, partial(self._decimal_mark, column))

    def _decimal_mark(self, column: int, cell: str) -> str:
        key = column, cell[-4]
        if key not in self._decimal_marks:
            self._decimal_marks[key] = self.decimal or self._find_decimal_mark(column, cell)
        return self._decimal_marks[key]

    def _find_decimal_mark(self, column: int, cell: str) -> str:
        """The decimal mark that holds for a cell like `1,234`, judging by the other cells."""
        typed = cell[-4]
        marks = decimal_marks(cells[column] for _, cells in self.rows())
        marks = marks or decimal_marks(other for _, cells in self.rows() for other in cells)
        if marks == {typed}:
            return typed
        whole, decimal = cell.replace(typed, ""), cell.replace(",", ".")
        if len(marks) == 1:
            warn(f"{cell} is read as {whole}, since other cells have a different decimal mark.")
            return marks.pop()
        if not marks and typed == "," and self.layout.separator == ";":
            warn(f"{cell} is read as {decimal}, since semicolons go with decimal commas.")
            return typed
        if not marks and typed == "." and not self._could_group_thousands(column):
            return typed
        raise InputError(
            f"{cell} is ambiguous: it could be {whole} or {decimal}. Save the file without grouped "
            'thousands or decimal commas; for measured delays, decimal = "," or decimal = "." settles it.'
        )

    def _could_group_thousands(self, column: int) -> bool:
        """As in a column that holds 987 and 1.234."""
        numbers = (split_unit(cells[column].strip())[0] for _, cells in self.rows())
        return self.layout.separator == ";" and any(len(n) == 3 and n.isdigit() for n in numbers)
