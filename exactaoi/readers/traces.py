"""Delays as whole slots, with what is needed to report on them."""

import math
from array import array
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from exactaoi import limits
from exactaoi.errors import InputError, TooLargeError, counted
from exactaoi.readers.units import SECONDS_IN, SLOTS

LOST = 0
NEAR_BOUNDARY = 1e-9
"""A quotient this close to a whole number, relatively, is too close for floats to round up."""
_LOST_TIME, _LOST_DELAY = array("q", [LOST]), array("d", [math.nan])


@dataclass(frozen=True)
class Trace:
    times: NDArray[np.int64]
    """Slots, in recorded order, with `LOST` for a lost packet."""
    delays: NDArray[np.float64]
    """The same in `unit`, for the report."""
    unit: str
    origin: str
    """What was read, as in `column "rtt"`."""
    skipped: int = 0
    counts: NDArray[np.int64] | None = None
    """How often each occurred, if this is a histogram."""
    caveats: tuple[str, ...] = ()

    def report(self) -> str:
        counts = np.ones(len(self.times)) if self.counts is None else self.counts.astype(float)
        arrived = (self.times != LOST) & (counts > 0)
        order = np.argsort(self.delays[arrived])
        delays, ranks = self.delays[arrived][order], np.cumsum(counts[arrived][order])
        middle = np.searchsorted(ranks, [(ranks[-1] + 1) // 2, ranks[-1] // 2 + 1])
        return (
            f"{self.origin}, in {self.unit}: {counted(int(ranks[-1]), 'sample')}, {self.lost:,} lost, "
            f"{counted(self.skipped, 'row')} skipped; minimum {delays[0]:.10g}, "
            f"median {delays[middle].mean():.10g}, maximum {delays[-1]:.10g} {self.unit}"
        )

    @property
    def sent(self) -> int:
        return len(self.times) if self.counts is None else int(self.counts.sum())

    @property
    def lost(self) -> int:
        is_lost = self.times == LOST
        return int(is_lost.sum() if self.counts is None else self.counts[is_lost].sum())


def slots_per(unit: str, slot: Fraction | None) -> Fraction:
    """Slots in one `unit`, when a slot lasts `slot` seconds."""
    if unit == SLOTS:
        return Fraction(1)
    if slot is None:
        raise InputError(f'the times are in {unit}, so the length of a slot is needed, as in slot = "1 ms".')
    return SECONDS_IN[unit] / slot


def too_many_slots(delay: object) -> TooLargeError:
    return TooLargeError(
        f"a delay of {delay} takes more than the limit of {limits.SUPPORT:,} slots. "
        "Use a coarser slot, or check the column and its unit."
    )


def _too_many_samples() -> TooLargeError:
    return TooLargeError(f"there are more than {limits.SAMPLES:,} samples. Give them as a histogram.")


def negative_delay(delay: object) -> InputError:
    return InputError(f'the delay {delay} is negative. If it marks a lost packet, put "nan" in its place.')


class Recorder:
    """Collects delays that are given as decimal text. Each takes ⌈delay / slot⌉ slots, and at least one."""

    def __init__(self, slot: Fraction | None, unit: str | None) -> None:
        self.slot = slot
        self.unit = unit
        self.caveats: list[str] = []
        self._times = array("q")
        self._delays = array("d")
        self._scales: dict[str, tuple[Fraction, float, float]] = {}
        self._has_float_noise = False

    def __len__(self) -> int:
        return len(self._times)

    def convert(self, number: str, unit: str) -> tuple[int, float]:
        """The slots that a delay takes, and its value in the unit of the report."""
        ratio, rough_ratio, to_report = self._scales.get(unit) or self._scale(unit)
        value = float(number)
        quotient = value * rough_ratio
        if value < 0:
            raise negative_delay(number)
        if quotient > limits.SUPPORT:
            raise too_many_slots(f"{number[:30]} {unit}")
        if quotient > 0.5 and abs(quotient - round(quotient)) < NEAR_BOUNDARY * quotient:
            return self._exact_slots(number, ratio), value * to_report
        return math.ceil(quotient) or 1, value * to_report

    def add(self, slots: int, delay: float) -> None:
        if len(self._times) >= limits.SAMPLES:
            raise _too_many_samples()
        self._times.append(slots)
        self._delays.append(delay)

    def add_lost(self, count: int) -> None:
        if len(self._times) + count > limits.SAMPLES:
            raise _too_many_samples()
        self._times.extend(_LOST_TIME * count)
        self._delays.extend(_LOST_DELAY * count)

    def replace(self, index: int, slots: int, delay: float) -> None:
        self._times[index], self._delays[index] = slots, delay

    def is_lost(self, index: int) -> bool:
        return self._times[index] == LOST

    def trace(self, origin: str, skipped: int, counts: list[int] | None = None) -> Trace:
        return Trace(
            np.frombuffer(self._times, dtype=np.int64),
            np.frombuffer(self._delays, dtype=np.float64),
            self.unit or SLOTS,
            origin,
            skipped,
            None if counts is None else np.array(counts, dtype=np.int64),
            tuple(self.caveats),
        )

    def _scale(self, unit: str) -> tuple[Fraction, float, float]:
        self.unit = self.unit or unit
        ratio = slots_per(unit, self.slot)
        self._scales[unit] = ratio, float(ratio), float(ratio / slots_per(self.unit, self.slot))
        return self._scales[unit]

    def _exact_slots(self, number: str, ratio: Fraction) -> int:
        numerator, denominator = Decimal(number).as_integer_ratio()
        denominator *= ratio.denominator
        whole, rest = divmod(numerator * ratio.numerator, denominator)
        if rest and rest * 10**15 < whole * denominator and not self._has_float_noise:
            self._has_float_noise = True
            self.caveats.append(
                f"the delay {number} is a hair over {whole} slots, so it takes {whole + 1}. "
                "If the last digits are floating-point noise, round the delays before saving them."
            )
        return whole + (rest > 0)
