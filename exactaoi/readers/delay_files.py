"""A trace from a file: one number a line, a table, a histogram, or the output of ping."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from exactaoi.errors import ExactAoIError, InputError, counted, located
from exactaoi.readers.columns import count_column, delay_column, label, looks_like_histogram
from exactaoi.readers.headers import unit_of_header
from exactaoi.readers.numerals import means_lost, split_unit
from exactaoi.readers.ping import is_ping_output, read_ping
from exactaoi.readers.side_columns import SideColumns
from exactaoi.readers.tables import Sheet
from exactaoi.readers.text import shown
from exactaoi.readers.traces import LOST, Recorder, Trace
from exactaoi.readers.units import agreed_unit

_PLAIN = re.compile(r"[0-9]{1,30}(?:\.[0-9]{1,2}|\.[0-9]{4,30})?")
_PLAIN_WITH_POINT = re.compile(r"[0-9]{1,30}(?:\.[0-9]{1,30})?(?:[eE][+-]?[0-9]{1,3})?")
_MAYBE_GROUPED = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|std)\W*"
)
_ROW_VECTOR = re.compile(r"\s*+(?:\[([-+.,;\w\s]*+)\]|([-+.,;\w \t]*+));?\s*+")
_REMEMBERED_CELLS = 50_000
_LARGEST_COUNT = 10**11
"""With `limits.SAMPLES` rows, their sum still fits in 64 bits."""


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
    if options.column is None and options.decimal != ",":
        text = _one_a_line(text)
    return _Column(Sheet(text, options.decimal), slot, options).read()


def _one_a_line(text: str) -> str:
    """A list in brackets, or a lone line of three numbers or more, as a column."""
    if not (vector := _ROW_VECTOR.fullmatch(text)):
        return text
    row = (vector[1] or vector[2] or "").strip()
    separator = next((mark for mark in ";," if mark in row), " ")
    if separator == "," and re.search(r"\d\s+\d", row):  # the commas are decimal ones
        separator = " "
    column = row.replace(separator, "\n").replace("\t", "\n")
    return column if vector[1] or len(column.split(maxsplit=2)) > 2 else text


class _Column:
    def __init__(self, sheet: Sheet, slot: Fraction | None, options: FileOptions) -> None:
        self.sheet, self.options = sheet, options
        self.index = delay_column(sheet, options.column)
        self.count_index = count_column(sheet, self.index, options.counts)
        self.name = sheet.layout.header[self.index].casefold()
        self.unit = agreed_unit(options.unit, unit_of_header(sheet.layout.header[self.index]))
        self.plain = _PLAIN_WITH_POINT if sheet.decimal == "." else _PLAIN
        self.side_columns = (self.count_index is None and SideColumns(sheet, self.index)) or None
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
        self.recorder.caveats += self._caveats()
        skipped = self.sheet.layout.title_rows + len(self.skipped)
        return self.recorder.trace(self._origin(), skipped, None if self.count_index is None else self.counts)

    def _origin(self) -> str:
        origin = f"column {label(self.sheet.layout, self.index)}"
        if self.count_index is not None:
            return f"histogram of {origin} with counts in column {label(self.sheet.layout, self.count_index)}"
        flags = self.side_columns and self.side_columns.losses_marked_by()
        return f"{origin} with losses marked in {flags}" if flags else origin

    def _caveats(self) -> list[str]:
        caveats = self.side_columns.caveats() if self.side_columns else []
        if self.skipped:
            caveats.append(
                f"skipped {counted(len(self.skipped), 'row')} without a sample, from line {self.skipped[0]}."
            )
        if self.count_index is None and looks_like_histogram(self.sheet, self.index):
            caveats.append('each row is read as one sample. For a histogram, set "counts" to its column.')
        if self.options.decimal is None and (cell := self._maybe_grouped_thousands()):
            caveats.append(f'{cell} is read as a decimal. If its point groups thousands, give decimal = ",".')
        return caveats

    def _maybe_grouped_thousands(self) -> str | None:
        """As 1.025 among 26 and 987: each point is before three digits, and below every whole number."""
        pointed = [cell.strip() for cell in self.converted if "." in cell]
        if not pointed or not all(map(_MAYBE_GROUPED.fullmatch, pointed)):
            return None
        whole = [float(cell) for cell in self.converted if cell.strip().isdecimal()]
        is_suspect = whole and max(map(float, pointed)) < min(whole) and max(whole) < 1000
        return pointed[0] if is_suspect and self.sheet.number(pointed[0], self.index) == pointed[0] else None

    def _read_row(self, line: int, cells: list[str]) -> None:
        cell = cells[self.index]
        if not (cell[:1].isdigit() and cells[0][:1].isdigit()) and self._holds_no_sample(cells):
            self.skipped.append(line)
            return
        if self.side_columns is not None and self.side_columns.marks_as_lost(cells):
            cell = "lost"
        if (delay := self.converted.get(cell)) is None:
            delay = self._convert(cell.strip())
            if len(self.converted) < _REMEMBERED_CELLS:
                self.converted[cell] = delay
        self.recorder.add(*delay)
        if self.count_index is not None:
            self.counts.append(self._count(cells[self.count_index], self.count_index))

    def _holds_no_sample(self, cells: list[str]) -> bool:
        """A repeated header, a row of totals, or a remark beside empty cells."""
        cell, first = cells[self.index].strip(), cells[0].strip()
        if cell:
            return cell.casefold() == self.name or bool(_SUMMARY.fullmatch(first.lower()))
        layout = self.sheet.layout
        is_label = len(layout.header) == 2 and 0 not in layout.numeric_columns  # of a packet that was lost
        is_remark = first[:1].isalpha() and not is_label and not means_lost(first)
        return bool(_SUMMARY.fullmatch(first.lower()) or (is_remark and not "".join(cells[1:]).strip()))

    def _convert(self, cell: str) -> tuple[int, float]:
        if self.unit and self.plain.fullmatch(cell):
            return self.recorder.convert(cell, self.unit)
        typed, unit = split_unit(cell)
        number = self.sheet.number(typed, self.index)
        if number is None and means_lost(cell):
            return LOST, math.nan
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
        if not 0 <= count <= _LARGEST_COUNT or count != count.to_integral_value():
            raise InputError(
                f"{shown(cell)} is not a count of packets. Probabilities go in a service such as "
                "Table({1: 0.25, 2: 0.75}); if this is no histogram, rename the column."
            )
        return int(count)
