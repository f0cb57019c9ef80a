"""Which column of a table holds the delays, and which their counts if it is a histogram."""

import re
from itertools import islice, pairwise

from exactaoi.errors import InputError, suggestion
from exactaoi.readers.layout import Layout
from exactaoi.readers.tables import Sheet
from exactaoi.readers.units import unit_of_header, unit_spelt, words_of

_DELAY = re.compile(
    r"\b(?:delays?|latenc(?:y|ies|e|ia)|latenz|rtts?|owd|round ?trip|(?:response|service) times?)\b"
)
_NOT_A_DELAY = re.compile(r"\b(?:jitter|var|variation|variance|std|stddev|dev|mdev|id|seq|count|budget)\b")
_COUNT = {"count", "counts", "occurrences"}
_COUNT_IF_ALONE = _COUNT | {
    "frequency",
    "frequencies",
    "freq",
    "packets",
    "samples",
    "n",
    "weight",
    "weights",
}
_COUNT_IF_ALONE |= {"probability", "prob", "pmf"}


def delay_column(layout: Layout, asked: str | int | None) -> int:
    """The column that was asked for, or else the only one that can be meant."""
    if asked is not None:
        return named_column(layout, asked)
    named = [i for i, name in enumerate(layout.header) if _names_a_delay(name)]
    numeric = list(layout.numeric_columns)
    if len(numeric) == 2:
        numeric = [i for i in numeric if _key(layout.header[i]) not in _COUNT_IF_ALONE - {"n"}] or numeric
    candidates = [i for i in named if i in layout.numeric_columns] or named or numeric
    if len(candidates) == 1:
        return candidates[0]
    listed = ", ".join(label(layout, i) for i in candidates[:20])
    advice = f"Choose one, as in column = {label(layout, candidates[-1])}."
    if not any(layout.header) and len(layout.header) == 2:
        advice += " For a histogram give column = 1 and counts = 2."
        if layout.separator == ",":
            advice += ' If the commas are decimal commas, give decimal = ",".'
    raise InputError(f"the delays could be in any of the columns {listed}. {advice}")


def count_column(sheet: Sheet, delays: int, asked: str | int | None) -> int | None:
    """The column of counts, if the table is a histogram."""
    layout = sheet.layout
    if asked is not None:
        if (column := named_column(layout, asked)) == delays:
            raise InputError("the counts and the delays cannot be the same column.")
        return column
    names = _COUNT_IF_ALONE if len(layout.numeric_columns) == 2 else _COUNT
    for column in layout.numeric_columns:
        if column != delays and _key(layout.header[column]) in names:
            return None if _numbers_the_rows(sheet, column, delays) else column
    return None


def named_column(layout: Layout, asked: str | int) -> int:
    """By name, whatever its case, spacing or unit, or by its number from 1."""
    name = str(asked)
    for key in (str.strip, _key, _key_without_unit) if isinstance(asked, str) else ():
        matches = [i for i, known in enumerate(layout.header) if known and key(known) == key(name)]
        if len(matches) > 1:
            numbers = " and ".join(str(i + 1) for i in matches)
            raise InputError(f'columns {numbers} both match "{name}". Give the number of one of them.')
        if matches:
            return matches[0]
    if re.fullmatch("[1-9][0-9]{0,5}", name) and int(name) <= len(layout.header):
        return int(name) - 1
    if isinstance(asked, str) and any(layout.header):
        raise InputError(f'there is no column "{name}". {suggestion(name, filter(None, layout.header))}')
    raise InputError(f"there is no column {name}: they are numbered from 1 to {len(layout.header)}.")


def label(layout: Layout, column: int) -> str:
    return f'"{layout.header[column]}"' if layout.header[column] else str(column + 1)


def _key(name: str) -> str:
    return "".join(words_of(name))


def _key_without_unit(name: str) -> str:
    words = words_of(name)
    return "".join(words[:-1] if unit_of_header(name) else words)


def _names_a_delay(name: str) -> bool:
    words = words_of(name)
    is_timed_ping = len(words) == 2 and words[0] == "ping" and unit_spelt(words[1]) is not None
    return is_timed_ping or bool(_DELAY.search(" ".join(words)) and not _NOT_A_DELAY.search(" ".join(words)))


def _numbers_the_rows(sheet: Sheet, column: int, delays: int) -> bool:
    """Whether a column named like counts only goes up, as 1, 2, 3, …, beside delays that are in no order."""
    rows = [cells for _, cells in islice(sheet.rows(), 50)]
    counts = [sheet.number(cells[column], column) for cells in rows]
    values = [sheet.number(cells[delays], delays) for cells in rows]
    steps = {float(b) - float(a) for a, b in pairwise(filter(None, counts))}
    is_sorted = all(float(a) < float(b) for a, b in pairwise(filter(None, values)))
    return min(steps, default=0) == 1 and not is_sorted
