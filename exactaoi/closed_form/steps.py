"""A derivation in named steps: shorthands, B_jk, κ, cycle lengths, cycle costs, and the result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import sympy
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from exactaoi.analysis.renewal import RenewalRoute
from exactaoi.analysis.solution import Problem
from exactaoi.arithmetic.base import Arithmetic
from exactaoi.arithmetic.cases import Case, Formula
from exactaoi.arithmetic.conditions import conditions_of
from exactaoi.arithmetic.evaluator import Evaluator
from exactaoi.arithmetic.matrix import Number
from exactaoi.arithmetic.values import symbols_in
from exactaoi.chains.convergence import divergence
from exactaoi.chains.distribution import summed
from exactaoi.chains.long_run import tree_weights
from exactaoi.closed_form.checking import Point, points_in
from exactaoi.closed_form.shorthands import Namer, Shorthands
from exactaoi.model import AgeCost
from exactaoi.notation.equations import Equation, equations_latex, equations_text

_TREES_WRITTEN_OUT = 3
"""With more servers, each sum over trees is written as a determinant."""

Block = dict[Symbol, Formula]


@dataclass(frozen=True, repr=False)
class Steps:
    """Definitions in order: each uses the user's symbols and those defined before it."""

    blocks: Mapping[str, Block]
    """By topic: shorthands, transitions, shares, lengths, costs, result."""
    conditions: tuple[Boolean, ...]
    normaliser: Expr
    """η, in the symbols that the steps define."""
    checked_at: Sequence[Point]

    @property
    def definitions(self) -> dict[Symbol, Expr]:
        return {
            symbol: formula.expression for block in self.blocks.values() for symbol, formula in block.items()
        }

    def equations(self, *topics: str) -> list[list[Equation]]:
        blocks = (self.blocks[topic] for topic in topics or self.blocks if topic in self.blocks)
        return [
            [Equation.defining(symbol, formula.expression) for symbol, formula in block.items()]
            for block in blocks
        ]

    def __repr__(self) -> str:
        return equations_text(self.equations(), self.conditions)

    def _repr_latex_(self) -> str:
        return equations_latex(self.equations(), self.conditions)


class _Writer:
    """Works out the blocks, with the renewal route in shorthand."""

    def __init__(self, problem: Problem, cost: AgeCost) -> None:
        self._problem, self._cost = problem, cost
        self._used = sorted(problem.single.used(problem.system))
        self._name = Namer(problem.free_symbols | cost.free_symbols)
        self._plain = Evaluator(problem.solve, problem.inputs, problem.ages, problem.domain).given(
            cost.inputs, cost.breakpoints
        )
        self.found: list[Boolean] = []
        self.normaliser = sympy.nan

    def _on_route(self, problem: Problem, short: Shorthands | None = None) -> Evaluator[RenewalRoute]:
        plain = self._plain
        return Evaluator(partial(_route, problem, short), plain.inputs, plain.ages, plain.domain)

    def _whole(self, value: Expr) -> Formula:
        return Formula((Case(self._plain.domain, value),), self._plain.domain)

    def _indexed(self, stem: str, servers: Sequence[int]) -> dict[int, Symbol]:
        return {j: self._name(stem, *([j + 1] if len(self._used) > 1 else [])) for j in servers}

    def blocks(self) -> dict[str, Block]:
        recurrent, start_matters, diverges = self._survey()
        short = Shorthands(self._problem.system, self._used, self._cost, self._name)
        lengths, costs = self._indexed("L", recurrent), self._indexed("R", [] if diverges else recurrent)
        edges = {
            (j, k): self._name("B", j + 1, k + 1) for j, k in permutations(self._used, 2) if not start_matters
        }

        def parts(route: RenewalRoute) -> Iterator[Number]:
            yield from (route.transition.get(j, k, route.arithmetic.zero) for j, k in edges)
            yield from (route.cycles[j].length for j in lengths)
            yield from (summed(route.cycles[j].visits, self._cost.pieces) for j in costs)

        found = dict(
            zip(
                [*edges.values(), *lengths.values(), *costs.values()],
                self._in_shorthand(short, parts),
                strict=True,
            )
        )
        edges = {edge: symbol for edge, symbol in edges.items() if found[symbol].expression != 0}
        blocks = {"transitions": {symbol: found[symbol] for symbol in edges.values()}}
        blocks["shares"], weights = (
            self._frequencies(recurrent) if start_matters else self._shares(edges, recurrent)
        )
        blocks["lengths"] = {} if start_matters else {symbol: found[symbol] for symbol in lengths.values()}
        blocks["costs"] = {symbol: found[symbol] for symbol in costs.values()}

        length = sympy.S.One if start_matters else sympy.Add(*(weights[j] * lengths[j] for j in recurrent))
        self.normaliser = sympy.Add(*weights.values()) if start_matters else 1 / length

        def per_slot(values: Mapping[int, Expr]) -> Formula:
            return self._whole(sympy.Add(*(weights[j] * values[j] for j in recurrent)) / length)

        prices = {j: self._problem.system.servers[j].cost for j in recurrent}
        age_cost = (
            self._plain.formulas(lambda s: [s.age.expectation(self._cost)])[0]
            if diverges
            else per_slot(costs)
        )
        blocks["result"] = {self._name("C", "A"): age_cost, self._name("C", "T"): per_slot(prices)}
        needed = {s for block in blocks.values() for f in block.values() for s in f.expression.free_symbols}
        shorthands = {
            symbol: self._whole(value) for symbol, value in short.definitions.items() if symbol in needed
        }
        return {topic: block for topic, block in ({"shorthands": shorthands} | blocks).items() if block}

    def _survey(self) -> tuple[list[int], bool, bool]:
        """In any case at all: which servers recur, whether the start matters, whether the cost diverges."""

        def facts(route: RenewalRoute) -> Iterator[Expr]:
            yield from (sympy.Integer(j in route.long_run.recurrent) for j in self._used)
            yield sympy.Integer(route.long_run.start_matters)
            yield sympy.Integer(divergence(route.arithmetic, route.tails, self._cost.pieces) is not None)

        formulas = self._on_route(self._problem).formulas(facts)
        self.found += formulas[0].conditions
        *recurs, start_matters, diverges = (formula.expression != 0 for formula in formulas)
        return [j for j, does in zip(self._used, recurs, strict=True) if does], start_matters, diverges

    def _in_shorthand(
        self, short: Shorthands, parts: Callable[[RenewalRoute], Iterable[Number]]
    ) -> list[Formula]:
        formulas = self._on_route(self._problem.at(short.rewritten), short).formulas(parts, short.bases)
        self.found += (short.restored(c) for c in formulas[0].conditions if isinstance(c, sympy.Ne))
        return [
            replace(f, cases=tuple(Case(c.region, short.shortened(c.value)) for c in f.cases))
            for f in formulas
        ]

    def _frequencies(self, recurrent: list[int]) -> tuple[Block, dict[int, Expr]]:
        """With several closed classes there is no one κ, so the steps start from the f_j."""
        symbols = self._indexed("f", recurrent)
        formulas = self._plain.formulas(lambda solution: map(solution.server_frequency, recurrent))
        return dict(zip(symbols.values(), formulas, strict=True)), symbols

    def _shares(
        self, edges: Mapping[tuple[int, int], Symbol], recurrent: list[int]
    ) -> tuple[Block, dict[int, Expr]]:
        if len(recurrent) == 1:
            return {}, {recurrent[0]: sympy.S.One}
        block: dict[Symbol, Expr] = {}
        if len(self._used) <= _TREES_WRITTEN_OUT:
            trees = tree_weights(self._used, edges, sympy.S.One)
        else:
            leaving = self._indexed("b", self._used)
            block = {b: sympy.Add(*(edges.get((j, k), 0) for k in self._used)) for j, b in leaving.items()}
            trees = {j: _minor(j, leaving, edges) for j in recurrent}
        if len(self._used) > 2:
            names = self._indexed("omega", recurrent)
            block, trees = block | {names[j]: trees[j] for j in recurrent}, names
        shares, whole = self._indexed("kappa", recurrent), sympy.Add(*(trees[j] for j in recurrent))
        block |= {shares[j]: trees[j] / whole for j in recurrent}
        return {symbol: self._whole(value) for symbol, value in block.items()}, shares


def _minor(root: int, leaving: Mapping[int, Symbol], edges: Mapping[tuple[int, int], Symbol]) -> Expr:
    """The determinant of I − B without one row and column, which is the sum over the trees into it."""
    rest = [j for j in leaving if j != root]
    return sympy.Determinant(
        sympy.ImmutableMatrix([[leaving[j] if j == k else -edges.get((j, k), 0) for k in rest] for j in rest])
    )


def _route(problem: Problem, short: Shorthands | None, arithmetic: Arithmetic) -> RenewalRoute:
    route = RenewalRoute(arithmetic, problem.system, problem.single, problem.initial_age)
    if short is not None:
        for j, service in route.services.items():
            route.services[j] = replace(service, survival=short.survival(j, service.survival))
    return route


def values_at(blocks: Iterable[Block], point: Point) -> list[Expr]:
    """Work through the steps with numbers."""
    values: dict[Symbol, Expr] = {}
    for symbol, formula in (step for block in blocks for step in block.items()):
        value = replace(point, values=point.values | values).of(formula.value_at(point.ages))
        values[symbol] = value.doit() if value.has(sympy.Determinant) else value
    return list(values.values())


def steps_of(problem: Problem, cost: AgeCost) -> Steps:
    writer = _Writer(problem, cost)
    blocks = writer.blocks()
    formulas = [formula for block in blocks.values() for formula in block.values()]
    conditions = conditions_of(
        formulas[0].domain, problem.chances, writer.found, symbols_in(cost.breakpoints) - problem.open_ages
    )
    regions = list(dict.fromkeys(case.region for formula in formulas for case in formula.cases))
    points = list(points_in(problem, regions, conditions, cost.free_symbols))
    for point in points:
        *_, age_cost, transmission_cost = values_at(blocks.values(), point)
        point.confirm(age_cost, "age_cost", cost)
        point.confirm(transmission_cost, "transmission_cost")
    return Steps(blocks, conditions, writer.normaliser, points)
