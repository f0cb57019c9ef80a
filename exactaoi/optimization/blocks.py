"""Both costs of all the threshold policies that share τ_2, as two matrix products and two divisions."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exactaoi.arithmetic.base import Array
from exactaoi.optimization.cycles import Cycles
from exactaoi.optimization.server_chains import Structure
from exactaoi.optimization.tables import Tables

_POLICIES_PER_BLOCK = 2**15
"""Few enough for the arrays of a block to stay in the processor's cache."""


def blocks(
    tables: Tables, initial_age: int, cuts: Array, occurs: Array
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Values of τ_1, cuts that share τ_2, and both costs, with a row for each cut and a column for each τ_1.

    Policies are left out where the tie rule prefers another with the very same costs.
    """
    cycles = Cycles(tables, initial_age)
    structure = cycles.structure(cuts)
    needed = np.flatnonzero(_needs_every_server(structure))
    if not needed.size:
        return
    cuts, later = cuts[:, needed], cycles.later_costs(cuts[:, needed])
    classes = [
        _Ratios.of(weight, shares, later, tables)
        for weight, shares in cycles.classes(cuts, structure.of(needed)).values()
    ]
    ones = np.ones((1, tables.max_threshold + 2))
    waits = np.concatenate([cycles.wait, ones])
    # Waiting until an age that every packet reaches anyway is the same as τ_1 = 1.
    useful = np.concatenate([[1], np.flatnonzero(np.cumsum(tables.pmf.any(axis=0)[:-2])) + 1])
    lasts = cuts[0] if len(cuts) else np.array([tables.max_threshold + 1])
    for start, stop in itertools.pairwise([0, *np.flatnonzero(np.diff(lasts)) + 1, len(lasts)]):
        last = lasts[start]
        firsts = useful[: np.searchsorted(useful, last, side="right")]
        if len(cuts) and not occurs[last]:
            firsts = firsts[firsts == last]
        if not firsts.size:
            continue
        costs = np.concatenate([cycles.first_costs(last), ones[:, : last + 1]]).take(firsts, axis=1)
        wait, height = waits.take(firsts, axis=1), max(1, _POLICIES_PER_BLOCK // len(firsts))
        for top in range(start, stop, height):
            rows = slice(top, min(top + height, stop))
            age_cost, transmission_cost = classes[0].costs(rows, costs, wait)
            for ratios in classes[1:]:
                more_age_cost, more_transmission_cost = ratios.costs(rows, costs, wait)
                age_cost += more_age_cost
                transmission_cost += more_transmission_cost
            yield firsts, cuts[:, rows], age_cost, transmission_cost


def _needs_every_server(structure: Structure) -> Array:
    """False where a policy on fewer servers has the very same costs, and so wins the tie.

    That is so if some server is never reached, or if the chain always ends in one class that leaves one out.
    """
    several_classes = (structure.leads & structure.reached).sum(axis=0) > 1
    needed: Array = structure.recurrent.all(axis=0) | (several_classes & structure.reached.all(axis=0))
    return needed


class _Ratios(NamedTuple):
    """One closed class's share of κ·R, κ·L and κ·c, as rows that multiply the tables of τ_1."""

    age_cost: Array
    length: Array
    price: Array

    @staticmethod
    def of(weight: Array, shares: Array, later_costs: Array, tables: Tables) -> "_Ratios":
        age_cost = np.concatenate([shares, (shares * later_costs).sum(axis=0, keepdims=True)]) * weight
        length = np.concatenate([shares, [tables.means @ shares]])
        return _Ratios(age_cost.T.copy(), length.T.copy(), (weight * (tables.prices @ shares))[:, None])

    def costs(self, rows: slice, first_costs: Array, wait: Array) -> tuple[Array, Array]:
        age_cost, length = self.age_cost[rows] @ first_costs, self.length[rows] @ wait
        return np.divide(age_cost, length, out=age_cost), np.divide(self.price[rows], length, out=length)
