"""Which column of a table holds the delays, and which their counts if it is a histogram."""

import re
from itertools import islice, pairwise

from exactaoi.errors import InputError, suggestion
from exactaoi.readers.headers import (
    key_of,
    key_without_unit,
    names_a_delay,
    rules_out_a_delay,
    unit_of_header,
)
from exactaoi.readers.layout import Layout
from exactaoi.readers.numerals import split_unit
from exactaoi.readers.tables import Sheet
from exactaoi.readers.text import shown

_COUNT = re.compile(r"(?:packet|sample|bin)?counts?|cnt|occurrences")
_COUNT_IF_ALONE = re.compile(
    rf"{_COUNT.pattern}|freq(?:uency|uencies)?|(?:n|no|num|number)?(?:of)?(?:packets|samples)"
    r"|n|num|number|hits|anzahl|häufigkeit|weights?|prob(?:ability)?|pmf"
)
_DESCRIBES_A_LAW = re.compile(
    r"freq(?:uency|uencies)?|packets|samples|prob(?:ability)?|pmf|pdf|c?cdf|cumulative\w*|density"
    r"|percent(?:age|ile)?|quantile|share|fraction"
)
_ROWS_TO_JUDGE = 50


def delay_column(sheet: Sheet, asked: str | int | None) -> int:
    """The column that was asked for, or else the only one that can be meant."""
    layout = sheet.layout
    if asked is not None:
        return named_column(layout, asked)
    header, numeric = layout.header, list(layout.numeric_columns)
    named = [i for i, name in enumerate(header) if names_a_delay(name)]
    candidates = [i for i in named if i in numeric] or named or _likely_delays(sheet)
    if len(candidates) == 1:
        return candidates[0]
    raise InputError(_why_in_doubt(layout, candidates or numeric))


def _likely_delays(sheet: Sheet) -> list[int]:
    """Where no header says "delay": the one column of numbers, the values of a histogram, or the times."""
    header, numeric = sheet.layout.header, sheet.layout.numeric_columns
    if len(header) == 1:
        return [0]
    others = [i for i in numeric if not _COUNT_IF_ALONE.fullmatch(key_of(header[i]))]
    possible = [i for i in others if not rules_out_a_delay(header[i])]
    if len(others) == 1 and len(numeric) <= 2:
        return possible
    return [i for i in possible if unit_of_header(header[i]) and not _only_grows(sheet, i)]


def _why_in_doubt(layout: Layout, candidates: list[int]) -> str:
    listed = ", ".join(label(layout, i) for i in candidates[:20])
    doubt = f'it is unclear which column holds the delays. Candidates: {listed}. Set "column" to one of them.'
    if any(layout.header) or len(layout.header) != 2:
        return doubt
    doubt += " For a histogram give column = 1 and counts = 2."
    if layout.separator == ",":
        doubt += (
            ' A line such as 1,234 is ambiguous: if it is one number, give decimal = "," or decimal = ".".'
        )
    return doubt


def count_column(sheet: Sheet, delays: int, asked: str | int | None) -> int | None:
    """The column of counts, if the table is a histogram."""
    layout = sheet.layout
    if asked is not None:
        if (column := named_column(layout, asked)) == delays:
            raise InputError("the counts and the delays cannot be the same column.")
        return column
    names = _COUNT_IF_ALONE if len(layout.numeric_columns) == 2 else _COUNT
    for column in layout.numeric_columns:
        if column != delays and names.fullmatch(key_of(layout.header[column])):
            if _numbers_the_rows(sheet, column) and not _only_grows(sheet, delays):
                return None
            is_plain = len(layout.header) == 2 and _COUNT.fullmatch(key_of(layout.header[column]))
            if not is_plain and len(set(values := _first_numbers(sheet, delays))) < len(values):
                raise InputError(
                    f"column {label(layout, column)} could hold the counts of a histogram, but some delays "
                    'repeat. If it does, set "counts" to it; if not, rename it.'
                )
            return column
    _refuse_summary(sheet, delays)
    return None


def _refuse_summary(sheet: Sheet, delays: int) -> None:
    """Rising delays beside their percentiles or shares are not one packet a row."""
    layout = sheet.layout
    for column in layout.numeric_columns:
        if column != delays and _DESCRIBES_A_LAW.fullmatch(key_of(layout.header[column])):
            steps = [b - a for a, b in pairwise(_first_numbers(sheet, delays))]
            if min(steps, default=0) > 0:
                raise InputError(
                    f"column {label(layout, column)} suggests a distribution, not one packet a row. If it "
                    'counts packets, set "counts" to it. Probabilities go in a service such as '
                    "Table({1: 0.25, 2: 0.75}). If the rows are packets after all, rename the column."
                )


def looks_like_histogram(sheet: Sheet, delays: int) -> bool:
    """Sorted delays without repeats, beside one column that does not grow as a clock or a counter would."""
    others = [i for i in sheet.layout.numeric_columns if i != delays]
    is_long = len(_first_numbers(sheet, delays)) > 3
    return len(others) == 1 and is_long and _only_grows(sheet, delays) and not _only_grows(sheet, others[0])


def named_column(layout: Layout, asked: str | int) -> int:
    """By name, whatever its case, spacing or unit, or by its number from 1."""
    name = str(asked)
    for key in (str.strip, key_of, key_without_unit) if isinstance(asked, str) else ():
        matches = [i for i, known in enumerate(layout.header) if known and key(known) == key(name)]
        if key is key_without_unit and unit_of_header(name):  # "rtt_ms" does not name the column "rtt_us"
            matches = [i for i in matches if unit_of_header(layout.header[i]) == unit_of_header(name)]
        if len(matches) > 1:
            numbers = " and ".join(str(i + 1) for i in matches[:20])
            raise InputError(f"columns {numbers} match {shown(name)}. Give the number of one of them.")
        if matches:
            return matches[0]
    if re.fullmatch("[1-9][0-9]{0,5}", name) and int(name) <= len(layout.header):
        return int(name) - 1
    if isinstance(asked, str) and any(layout.header):
        known = [known[:60] for known in layout.header[:200] if known]
        raise InputError(f"there is no column {shown(name)}. {suggestion(name[:60], known)}")
    raise InputError(f"there is no column {shown(name)}: they are numbered from 1 to {len(layout.header)}.")


def label(layout: Layout, column: int) -> str:
    return shown(layout.header[column]) if layout.header[column] else str(column + 1)


def _first_numbers(sheet: Sheet, column: int) -> list[float]:
    cells = (split_unit(cells[column].strip())[0] for _, cells in islice(sheet.rows(), _ROWS_TO_JUDGE))
    return [float(number) for cell in cells if (number := sheet.number(cell, column))]


def _only_grows(sheet: Sheet, column: int) -> bool:
    numbers = _first_numbers(sheet, column)
    return len(set(numbers)) * 2 > len(numbers) and numbers == sorted(numbers)


def _numbers_the_rows(sheet: Sheet, column: int) -> bool:
    steps = [b - a for a, b in pairwise(_first_numbers(sheet, column))]
    return min(steps, default=0) == 1 and 2 * steps.count(1) > len(steps)
