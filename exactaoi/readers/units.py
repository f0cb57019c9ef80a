"""Units of time, in headers and in values such as `200 ms`."""

import re
import unicodedata
from datetime import timedelta
from fractions import Fraction

from exactaoi.errors import InputError
from exactaoi.notation.parser import parse_expression
from exactaoi.readers.text import shown

SLOTS = "slots"
SECONDS_IN = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
}
_SPELLINGS = {
    "ns": "ns nsec nsecs nanos nanosecond nanoseconds",
    "us": "us μs usec usecs μsec micros microsecond microseconds",
    "ms": "ms msec msecs millis millisecond milliseconds мс",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hour hours",
    SLOTS: "slot slots",
}
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_WORD_GAP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=rtt)|(?<=delay)|(?<=latency))(?=(?i:[mun]s)\b)")
_NO_UNIT = re.compile(
    r"[(\[]\s*\w+/\w+|(?<![^\W_])per[ _]\w+|(?<![\w.])[0-9.]+ [^\W\d]+|['’]s\b|\(US\)(?<=[a-z] ....)"
)
"""Rates, amounts, possessives and a country."""
_LONGEST_HEADER = 200


def unit_spelt(text: str) -> str | None:
    """The unit that `text` is, as in `ms`, `[µs]` or `Seconds`."""
    return _UNIT_OF.get(unicodedata.normalize("NFKC", text).strip(" ()[].").lower())


def parse_unit(given: object) -> str:
    if unit := unit_spelt(text := str(given)):
        return unit
    raise InputError(f"unknown unit {shown(text)}. Known: {', '.join(_SPELLINGS)}.")


def agreed_unit(given: str | None, found: str | None) -> str | None:
    if given and found and given != found:
        raise InputError(f'the data say that the delays are in {found}, but unit = "{given}". Correct one.')
    return given or found


def words_of(header: str) -> list[str]:
    """`rttMs`, `rttms`, `RTT_ms` and `rtt (ms)` all have the words rtt and ms."""
    spaced = _WORD_GAP.sub(" ", unicodedata.normalize("NFKC", header[:_LONGEST_HEADER]))
    return re.findall(r"[^\W_]+", spaced.lower())


def unit_of_header(header: str) -> str | None:
    """The one unit that a header names. `rtt_min`, `speed (m/s)` and `every 10 ms` name none."""
    header = _NO_UNIT.sub(" ", unicodedata.normalize("NFKC", header[:_LONGEST_HEADER]))
    bracketed = map(unit_spelt, re.findall(r"[(\[]([^()\[\]]*)[)\]]", header))
    if units := set(filter(None, bracketed)):
        return units.pop() if len(units) == 1 else None
    words = words_of(header if header.isupper() else header.replace("US", ""))
    # Short of the end, a lone s is more likely a word than a unit.
    words = [word for word in words[:-1] if word in ("ns", "us", "μs", "ms")] + words[-1:]
    units = {_UNIT_OF[word] for word in words if word in _UNIT_OF and word not in ("min", "h")}
    return units.pop() if len(units) == 1 else None


def parse_amount(given: object) -> tuple[Fraction, str | None]:
    """The positive number and the unit, if any, of `200 ms`, `0,5ms` or `1/30 s`."""
    text = f"{given // timedelta(microseconds=1)} us" if isinstance(given, timedelta) else str(given).strip()
    word = re.search(r"(?<![^\W\d_])[^\W\d_]+\Z", text)
    number = text[: word.start()] if word else text
    unit = parse_unit(word[0]) if word else None
    value = parse_expression(number) if number.strip() else None
    if value is None or not value.is_Rational or value <= 0 or max(value.p, value.q) > 10**100:
        raise InputError(f'expected a positive time such as "1 ms", not {shown(text)}.')
    return Fraction(value.p, value.q), unit


def parse_duration(given: object) -> Fraction:
    """The seconds in `given`, which must have a unit of time."""
    amount, unit = parse_amount(given)
    if unit not in SECONDS_IN:
        raise InputError(f'{shown(str(given))} needs a unit of time, as in "1 ms".')
    return amount * SECONDS_IN[unit]
