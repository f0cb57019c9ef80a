"""A trace from a file: one number a line, a table, a histogram, or the output of ping."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from exactaoi.errors import ExactAoIError, InputError, located
from exactaoi.readers.columns import count_column, delay_column, label
from exactaoi.readers.numerals import is_number, means_lost, split_unit
from exactaoi.readers.ping import is_ping_output, read_ping
from exactaoi.readers.tables import Sheet
from exactaoi.readers.text import shown
from exactaoi.readers.traces import LOST, Recorder, Trace
from exactaoi.readers.units import agreed_unit, unit_of_header

_PLAIN = re.compile(r"[0-9]{1,30}(?:\.[0-9]{1,2}|\.[0-9]{4,30})?")
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|std)\W*"
)
_REMEMBERED_CELLS = 50_000


@dataclass(frozen=True)
class FileOptions:
    """What the user said about a file; None where it is left to the file."""

    column: str | int | None = None
    counts: str | int | None = None
    unit: str | None = None
    decimal: str | None = None


def read_trace(text: str, slot: Fraction | None, options: FileOptions) -> Trace:
    if options.decimal not in (None, ".", ","):
        raise InputError('decimal must be "." or ",".')
    if is_ping_output(text):
        agreed_unit(options.unit, "ms")
        return read_ping(text, slot)
    return _Column(Sheet(text, options.decimal), slot, options).read()


class _Column:
    def __init__(self, sheet: Sheet, slot: Fraction | None, options: FileOptions) -> None:
        self.sheet = sheet
        self.index = delay_column(sheet.layout, options.column)
        self.count_index = count_column(sheet, self.index, options.counts)
        self.name = sheet.layout.header[self.index].casefold()
        self.unit = agreed_unit(options.unit, unit_of_header(sheet.layout.header[self.index]))
        self.recorder = Recorder(slot, self.unit)
        self.counts: list[int] = []
        self.skipped: list[int] = []
        self.converted: dict[str, tuple[int, float]] = {}

    def read(self) -> Trace:
        for line, cells in self.sheet.rows():
            try:
                self._read_row(line, cells)
            except ExactAoIError:  # naming the place only now keeps a million rows quick
                with located(f"line {line}"):
                    raise
        if self.skipped:
            self.recorder.caveats.append(
                f"{len(self.skipped):,} row(s) without a sample were skipped, first line {self.skipped[0]}."
            )
        layout = self.sheet.layout
        origin = f"column {label(layout, self.index)}"
        skipped = layout.title_rows + len(self.skipped)
        if self.count_index is None:
            return self.recorder.trace(origin, skipped)
        origin = f"histogram of {origin} with counts in column {label(layout, self.count_index)}"
        return self.recorder.trace(origin, skipped, self.counts)

    def _read_row(self, line: int, cells: list[str]) -> None:
        cell = cells[self.index]
        if not (cell[:1].isdigit() and cells[0][:1].isdigit()) and self._holds_no_sample(cells):
            self.skipped.append(line)
            return
        if (delay := self.converted.get(cell)) is None:
            delay = self._convert(cell.strip())
            if len(self.converted) < _REMEMBERED_CELLS:
                self.converted[cell] = delay
        self.recorder.add(*delay)
        if self.count_index is not None:
            self.counts.append(self._count(cells[self.count_index], self.count_index))

    def _holds_no_sample(self, cells: list[str]) -> bool:
        """A repeated header, a row of totals, or a remark beside an empty cell."""
        cell = cells[self.index].strip()
        if cell and cell.casefold() == self.name:
            return True
        if cells[0][:1].isalpha() and _SUMMARY.fullmatch(cells[0].strip().lower()):
            return True
        return (
            not cell
            and not any(map(is_number, cells))
            and not any(c.strip() for c in cells[1:])
            and (not cells[0][:1].isdigit())
        )

    def _convert(self, cell: str) -> tuple[int, float]:
        if self.unit and _PLAIN.fullmatch(cell):
            return self.recorder.convert(cell, self.unit)
        typed, unit = split_unit(cell)
        number = self.sheet.number(typed, self.index)
        if number is None and means_lost(cell):
            return LOST, float("nan")
        if number is None:
            raise InputError(
                f'{shown(cell)} is not a delay. Correct it, write "lost" for a lost packet, '
                'or start the line with "#".'
            )
        if not (unit := unit or self.unit):
            raise InputError(
                'the file does not give the unit. State it, as in unit = "ms" or unit = "slots".'
            )
        return self.recorder.convert(number, unit)

    def _count(self, cell: str, column: int) -> int:
        count = Decimal(self.sheet.number(cell, column) or -1)
        if not 0 <= count <= 10**11 or count != count.to_integral_value():
            raise InputError(
                f"{shown(cell)} is not a count of packets. Probabilities go in a service such as "
                "Table({1: 0.25, 2: 0.75}); if this is no histogram, rename the column."
            )
        return int(count)
