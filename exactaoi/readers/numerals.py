"""Numbers as spreadsheets and people write them in cells."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from exactaoi.readers.units import unit_spelt

_EXPONENT = r"(?:[eE][+-]?[0-9]{1,4})?"
_GROUPED = r"[1-9][0-9]{0,2}(?:%s[0-9]{3})+"
_WITH_POINT = re.compile(rf"[+-]?(?:(?:[0-9]+|{_GROUPED % ','})(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}")
_WITH_COMMA = re.compile(rf"[+-]?(?:[0-9]+|{_GROUPED % '[.]'})(?:,[0-9]+)?{_EXPONENT}")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_THOUSANDS_GAP = re.compile(r"(?<=[0-9])[\u00a0\u202f\u2009'’](?=[0-9]{3}(?![0-9]))")
_UNIT = re.compile(r"(?<=[0-9.])\s*([^\W\d_]+)\Z")
_LONGEST = 1000
_NO_REPLY = {"", "-", "*", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "+inf", "infinity", "∞"}
_NO_REPLY |= {"lost", "loss", "drop", "dropped", "error", "failed", "no reply", "<na>", "timeout", "time-out"}
_NO_REPLY |= {"time out", "timed out", "request timed out", "request timed out.", "request timeout"}


def plain_number(cell: str, decimal_mark: Callable[[str], str]) -> str | None:
    """`cell` with a decimal point and no grouping, its digits kept; None if it is not a number.

    `decimal_mark` is asked only about a cell such as `1,234`, which can be read in two ways.
    """
    cell = _tidy(cell)
    if _EITHER.fullmatch(cell):
        mark = decimal_mark(cell)
    elif _WITH_POINT.fullmatch(cell):
        mark = "."
    elif _WITH_COMMA.fullmatch(cell):
        mark = ","
    else:
        return None
    return cell.replace(",", "") if mark == "." else cell.replace(".", "").replace(",", ".")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by those cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        if "," in cell or "." in cell:
            number = _tidy(split_unit(cell)[0])
            with_point, with_comma = _WITH_POINT.fullmatch(number), _WITH_COMMA.fullmatch(number)
            if bool(with_point) != bool(with_comma):
                marks.add("." if with_point else ",")
    return marks


def split_unit(cell: str) -> tuple[str, str | None]:
    """`12.5 ms` as its number and its unit."""
    if cell[-1:].isalpha() and (word := _UNIT.search(cell)) and (unit := unit_spelt(word[1])):
        return cell[: word.start()], unit
    return cell, None


def is_number(cell: str) -> bool:
    """Whether `cell` is a number or a fraction, with or without a unit."""
    parts = split_unit(cell.strip())[0].split("/")
    return len(parts) <= 2 and all(plain_number(part, lambda _: ".") for part in parts)


def means_lost(cell: str) -> bool:
    return _tidy(cell).lower() in _NO_REPLY


def _tidy(cell: str) -> str:
    if len(cell) > _LONGEST:
        return "?"
    if not cell.isascii() or "'" in cell:
        cell = re.sub("[−–—‐‑]", "-", _THOUSANDS_GAP.sub("", cell))
        # Only full-width forms are folded: 10² must not become 102.
        cell = re.sub("[！-～]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell).strip("'“”")
    return cell.strip()
