"""Whether a trace looks like independent service times, as the model takes them to be."""

import numpy as np
from numpy.typing import NDArray

from exactaoi.readers.traces import LOST

_LAGS = range(1, 6)
_FEWEST_SAMPLES = 30
_NEGLIGIBLE = 0.1
_STANDARD_ERRORS = 4


def dependence_in(times: NDArray[np.int64]) -> str | None:
    """A sentence on a rank correlation between nearby samples that is neither chance nor negligible."""
    if len(times) < _FEWEST_SAMPLES or times.min() == times.max():
        return None
    ranks = _centred_ranks(np.where(times == LOST, times.max() + 1, times))
    correlations = {lag: float(ranks[lag:] @ ranks[:-lag] / (ranks @ ranks)) for lag in _LAGS}
    lag = max(correlations, key=lambda lag: abs(correlations[lag]))
    if abs(correlations[lag]) > max(_NEGLIGIBLE, _STANDARD_ERRORS / len(times) ** 0.5):
        return (
            f"the delays are not independent (rank correlation {correlations[lag]:.2f} at lag {lag}), "
            "but the analysis takes them to be. `simulate --replay` shows how much that matters."
        )
    return None


def _centred_ranks(times: NDArray[np.int64]) -> NDArray[np.float64]:
    """Ranks, since delays have heavy tails; equal times share the mean of theirs."""
    counts = np.bincount(times)
    ranks = np.cumsum(counts) - counts / 2 - len(times) / 2
    return np.asarray(ranks[times], dtype=np.float64)
