"""A law over the slots in one arithmetic, with the sums that have an exact form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy
from sympy import Expr

from exactaoi.arithmetic.ages import FOREVER, Slots
from exactaoi.arithmetic.base import ONE, Arithmetic, Array
from exactaoi.arithmetic.evaluator import exact_arithmetic
from exactaoi.arithmetic.matrix import Number, Step
from exactaoi.arithmetic.measure import Measure
from exactaoi.arithmetic.piecewise import Stretches, Term, dominant
from exactaoi.arithmetic.slot_function import SlotFunction
from exactaoi.chains.long_run import LongRun, weighted_sum
from exactaoi.errors import InputError


@dataclass(frozen=True)
class _Blend:
    """share · Σ weight · sequence / length."""

    share: Number
    weights: Sequence[Number]
    sequences: Sequence[Measure]
    length: Number


@dataclass(frozen=True)
class Distribution:
    arithmetic: Arithmetic
    blends: Sequence[_Blend]
    tails: Callable[[], Iterable[Step]]
    """Matrices of sympy values. The law decays as slowly as the powers of the slowest."""
    escaped: Expr = sympy.S.Zero
    """The probability that lies beyond every slot."""

    @staticmethod
    def of(pmf: Measure, tails: Callable[[], Iterable[Step]]) -> Distribution:
        one = pmf.arithmetic.one
        return Distribution(pmf.arithmetic, [_Blend(one, [one], [pmf], one)], tails)

    @staticmethod
    def of_cycles(
        long_run: LongRun, visits: Callable[[int], Measure], tails: Callable[[], Iterable[Step]]
    ) -> Distribution:
        """The long-run share of each slot, where a cycle from state j is expected to spend `visits(j)`."""
        arithmetic, blends = long_run.arithmetic, []
        for each in long_run.classes:
            weights, sequences = list(each.weights.values()), list(map(visits, each.weights))
            length = weighted_sum(arithmetic, weights, [sequence.total() for sequence in sequences])
            blends.append(_Blend(each.reach, weights, sequences, length))
        return Distribution(arithmetic, blends, tails)

    @staticmethod
    def mixed(
        arithmetic: Arithmetic, parts: Sequence[tuple[Number, Distribution]], escaped: Expr
    ) -> Distribution:
        blends = [replace(blend, share=blend.share * share) for share, part in parts for blend in part.blends]
        return Distribution(
            arithmetic, blends, lambda: [t for _, part in parts for t in part.tails()], escaped
        )

    def _average(self, read: Callable[[Measure], Number]) -> Number:
        return self.arithmetic.sum(
            blend.share
            * weighted_sum(self.arithmetic, blend.weights, list(map(read, blend.sequences)))
            / blend.length
            for blend in self.blends
        )

    def partial_moment(
        self, start: Slots, stop: Slots = FOREVER, degree: int = 0, base: Expr = ONE
    ) -> Number:
        """Σ n^degree · base^n · p(n) over start ≤ n < stop."""
        return self._average(lambda sequence: sequence.within(start, stop).moments(degree, base)[degree])

    def pmf(self, slot: Slots) -> Number:
        return self._average(lambda sequence: sequence.at(slot))

    def survival(self, slot: Slots) -> Number:
        return self.partial_moment(slot + 1) + self.arithmetic.number(self.escaped)

    def moment(self, degree: int) -> Number:
        if degree == 0 or self.escaped != 0:
            return sympy.oo if degree else self.arithmetic.one
        return self.partial_moment(0, FOREVER, degree)

    def variance(self) -> Number:
        return sympy.oo if self.escaped != 0 else self.moment(2) - (mean := self.moment(1)) * mean

    def values(self, start: int, stop: int) -> Array:
        """p(start), …, p(stop − 1)."""
        arithmetic = self.arithmetic
        values = np.full(stop - start, arithmetic.zero, dtype=arithmetic.dtype)
        for blend in self.blends:
            for weight, sequence in zip(blend.weights, blend.sequences, strict=True):
                values += sequence.values(start, stop) * arithmetic.array(
                    [blend.share * weight / blend.length]
                )
        return values

    def expectation(self, f: SlotFunction, *, at_zero: bool = False) -> Number:
        """E[f], or ±∞, for a function with an exact form. `at_zero` counts slot 0 too."""
        assert f.pieces is not None
        beyond = self.escaped * f.limit if self.escaped != 0 else sympy.S.Zero
        if beyond.is_infinite:
            return beyond
        if (infinity := self._divergence(f.pieces)) is not None:
            return infinity
        value = self._average(lambda sequence: summed(sequence, f.pieces)) + self.arithmetic.number(beyond)
        if at_zero and not self.arithmetic.is_zero(first := self.pmf(0)):
            value += first * self.arithmetic.number(f.exact_at(0))
        return value

    def _divergence(self, pieces: Stretches) -> Expr | None:
        lasting = [term for piece in pieces if piece.stop is sympy.oo for term in piece.terms]
        divergent = [term for term in lasting if not self.converges(term.base)]
        return _infinity(divergent) if divergent else None

    def converges(self, base: Expr) -> bool:
        """Whether Σ |base|^n p(n) does. What depends on symbols is taken to, and noted as a condition."""
        size = abs(base) if base.is_number else base
        if (1 - size).is_nonnegative and size.is_nonnegative:
            return True
        conditions = [] if size.is_nonnegative else [size > 0]
        for tail in self.tails():
            field = exact_arithmetic([size, *(value for _, _, value in tail.matrix)])
            for pivot in map(field.export, field.scaled(field.step(tail), size).pivots):
                if not pivot.free_symbols and not pivot.is_positive:
                    return False
                conditions += [sympy.Gt(pivot, 0, evaluate=False)] if pivot.free_symbols else []
        for condition in conditions:
            self.arithmetic.require(condition)
        return True


def summed(sequence: Measure, pieces: Stretches | None) -> Number:
    """Σ f(n) x(n) over n ≥ 1, where it converges."""
    arithmetic, parts = sequence.arithmetic, []
    for piece in pieces or ():
        if piece.terms:
            window = sequence.within(arithmetic.age(piece.start), arithmetic.age(piece.stop))
            for term in sorted(piece.terms, key=lambda term: -term.degree):
                parts.append(arithmetic.number(term.coefficient) * window.moments(term.degree, term.base)[-1])
    return arithmetic.sum(parts)


def _infinity(divergent: list[Term]) -> Expr:
    top = dominant(divergent)
    if top.base < 0:
        raise InputError("the cost has no mean: its terms grow and alternate in sign")
    return sympy.oo * sympy.sign(top.coefficient)
