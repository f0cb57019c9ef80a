"""A trace from Python: a list, a numpy array or a pandas column, or a law from scipy.stats."""

import math
import numbers
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactaoi import limits
from exactaoi.arithmetic.values import to_exact
from exactaoi.errors import InputError, TooLargeError, warn
from exactaoi.readers.headers import unit_of_header
from exactaoi.readers.traces import LOST, NEAR_BOUNDARY, Trace, negative_delay, too_many_slots


def trace_of_samples(samples: Any, slots_per_unit: Fraction, unit: str) -> Trace:
    """None, NaN and infinity stand for lost packets."""
    values = _as_array(samples)
    delays = _as_floats(values)
    arrived = np.isfinite(delays)
    if (delays < 0).any():
        raise negative_delay(delays[delays < 0][0])
    if (delays[arrived] > float(limits.SUPPORT / slots_per_unit)).any():
        raise too_many_slots(delays[arrived].max())
    quotients = np.where(arrived, delays, 0) * float(slots_per_unit)
    times = np.where(arrived, np.maximum(np.ceil(quotients), 1), LOST).astype(np.int64)
    margin = (
        max(NEAR_BOUNDARY, float(np.finfo(values.dtype).eps)) if values.dtype.kind == "f" else NEAR_BOUNDARY
    )
    doubtful = np.abs(quotients - np.round(quotients)) < margin * quotients
    times[doubtful] = _exact_slots(values[doubtful], slots_per_unit)
    return Trace(times, delays, unit, "samples")


def _as_array(samples: Any) -> NDArray[Any]:
    """One dimension, with timedeltas as nanoseconds."""
    if isinstance(samples, Mapping | bytes) or not isinstance(samples, Iterable):
        raise InputError(
            "expected a list, an array, a file or a law of scipy.stats. For probabilities, use Table."
        )
    if np.ma.isMaskedArray(samples):
        samples = samples.tolist()
    try:
        values = np.asarray(samples if hasattr(samples, "__array__") else list(samples))
    except (TypeError, ValueError):
        raise InputError("the samples must be one flat sequence of numbers.") from None
    if values.ndim == 0 or values.size != len(values):
        raise InputError(f"the samples must be one column, but have the shape {values.shape}.")
    if values.dtype.kind == "O" and _are_timedeltas(values):
        values = np.array(values.tolist(), dtype="timedelta64[us]")
    if values.dtype.kind == "m":
        return np.asarray(values.ravel() / np.timedelta64(1, "ns"))
    if values.dtype.kind not in "iufOU":
        raise InputError(f"the samples must be numbers, not {values.dtype}.")
    return values.ravel()


def unit_of_samples(samples: Any) -> str | None:
    """The unit of timedeltas, or the one in the name of a pandas column."""
    if _are_timedeltas(samples):
        return "ns"
    return unit_of_header(name) if isinstance(name := getattr(samples, "name", None), str) else None


def _are_timedeltas(samples: Any) -> bool:
    kind = getattr(getattr(samples, "dtype", None), "kind", "O")
    if kind != "O" or not isinstance(samples, Collection):
        return kind == "m"
    return set(map(type, samples)) - {type(None)} == {timedelta}


def is_scipy_law(samples: Any) -> bool:
    return hasattr(samples, "support") and hasattr(samples, "cdf")


def probabilities_of_law(law: Any, slots_per_unit: Fraction) -> dict[int, float]:
    """The probability of each number of slots."""
    try:
        low, high = map(float, law.support())
    except TypeError:
        raise InputError("give the law its parameters first, as in scipy.stats.binom(10, 0.3).") from None
    if not hasattr(law, "pmf") or not math.isfinite(high - low):
        raise InputError("the law must be discrete and bounded. For others use a family, such as Geometric.")
    if high - low > limits.SUPPORT:
        raise TooLargeError(f"the law has more than the limit of {limits.SUPPORT:,} values.")
    listed = getattr(law, "dist", law)
    if hasattr(listed, "xk"):
        values, masses = listed.xk + (low - listed.xk[0]), listed.pk
    else:
        values = np.arange(low, high + 1)
        masses = law.pmf(values)
    if values[0] == 0 and masses[0] > 0:
        warn(f"the law is 0 with probability {masses[0]:.3g}; that takes one slot. Shift it with loc=1?")
    masses_of = defaultdict(list)
    for slots, mass in zip(trace_of_samples(values, slots_per_unit, "").times.tolist(), masses, strict=True):
        if mass > 0:
            masses_of[slots].append(mass)
    return {slots: math.fsum(parts) for slots, parts in masses_of.items()}


def _as_floats(values: NDArray[Any]) -> NDArray[np.float64]:
    if values.dtype.kind in "iuf":
        return values.astype(np.float64)
    return np.array([_as_float(value) for value in values.tolist()], dtype=np.float64)


def _as_float(value: Any) -> float:
    if type(value) is float:
        return value
    if value is None or type(value).__name__ == "NAType":
        return math.nan
    if isinstance(value, numbers.Real | Decimal | str) and not isinstance(value, bool):
        try:
            return float(value)
        except (ValueError, OverflowError):
            pass
    raise InputError(f"a sample of type {type(value).__name__} cannot be read as a delay.")


def _exact_slots(values: NDArray[Any], slots_per_unit: Fraction) -> NDArray[np.int64]:
    @lru_cache(maxsize=None, typed=True)  # equal values of two types may stand for different decimals
    def slots(value: Any) -> int:
        exact = to_exact(value)
        return math.ceil(Fraction(exact.p, exact.q) * slots_per_unit)

    return np.fromiter(map(slots, values), dtype=np.int64, count=len(values))
