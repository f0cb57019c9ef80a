"""`analyze`, and the result that it returns."""

from __future__ import annotations

from functools import cached_property
from operator import attrgetter
from typing import Any

from sympy import Expr

from exactaoi.analysis.display import as_latex, as_text
from exactaoi.analysis.mramc import blueprint_of
from exactaoi.analysis.solution import Problem, RouteName, Solution
from exactaoi.arithmetic.evaluator import DEFAULT_DIGITS, Backend, Evaluator
from exactaoi.arithmetic.slot_function import FunctionLike
from exactaoi.arithmetic.values import Substitution, Value, names_of
from exactaoi.chains import MultiRegimeChain
from exactaoi.chains.variable import RandomSlots
from exactaoi.errors import InputError, warn
from exactaoi.model import AGE, Policy, System


class Quantities:
    """Long-run time averages of a system under a policy. Each is computed when it is first asked for."""

    def __init__(self, problem: Problem, evaluator: Evaluator[Solution]) -> None:
        self._problem, self._evaluator = problem, evaluator
        self._age = RandomSlots(evaluator, attrgetter("age"))

    @property
    def system(self) -> System:
        return self._problem.system

    @property
    def policy(self) -> Policy:
        return self._problem.policy

    @property
    def initial_age(self) -> int:
        return self._problem.initial_age

    @cached_property
    def mean_age(self) -> Any:
        """E[Δ]."""
        return self._evaluator.value(attrgetter("mean_age"))

    @cached_property
    def transmission_cost(self) -> Any:
        """C_T = Σ c_j f_j."""
        return self._evaluator.value(attrgetter("transmission_cost"))

    @cached_property
    def wait_probability(self) -> Any:
        """p_W: the share of slots with nothing in service."""
        return self._evaluator.value(attrgetter("wait_probability"))

    @cached_property
    def mean_peak_age(self) -> Any:
        """The mean age in the slot before a reception."""
        return self._evaluator.value(attrgetter("mean_peak_age"))

    @cached_property
    def server_shares(self) -> tuple[Any, ...]:
        """κ: the share of the packets that each server carries."""
        return tuple(self._evaluator.values(lambda s: map(s.server_share, range(len(self.system.servers)))))

    @cached_property
    def server_frequencies(self) -> tuple[Any, ...]:
        """f: the transmissions that each server starts per slot."""
        return tuple(
            self._evaluator.values(lambda s: map(s.server_frequency, range(len(self.system.servers))))
        )

    @cached_property
    def tail(self) -> Any:
        """Λ: the part of the mean age that comes from the last regime, Σ n p(n) over n ≥ τ_J."""
        return self._evaluator.value(attrgetter("tail"))

    @cached_property
    def variance(self) -> Any:
        return self._age.variance

    def pmf(self, n: Value) -> Any:
        """P(Δ = n)."""
        return self._age.pmf(n)

    def violation(self, n: Value) -> Any:
        """P(Δ > n)."""
        return self._age.survival(n)

    def moment(self, order: int) -> Any:
        """E[Δ^order]."""
        return self._age.moment(order)

    def age_cost(self, f: FunctionLike = AGE) -> Any:
        """C_A = E[f(Δ)], for text or a sympy expression in `n`, or a Python function.

        Polynomials, powers aⁿ, steps, and sums and products of these are exact, or ∞ where they diverge.
        Other expressions are summed to the digits asked for, with a proven bound on the tail. The tail of a
        Python function has to be assumed, and a warning says how.
        """
        return self._age.expectation(f)

    @cached_property
    def chain(self) -> MultiRegimeChain:
        """The paper's MR-AMC, over the servers that the policy uses."""
        blueprint = blueprint_of(self.system, self._problem.single, self.initial_age)
        return MultiRegimeChain._of(blueprint, self._evaluator.backend, self._evaluator.digits)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_latex_(self) -> str:
        return as_latex(self)


class Result(Quantities):
    """Exact values are sympy objects, mpmath values are `sympy.Float`s, and numpy values are floats."""

    def __init__(self, problem: Problem, backend: Backend, digits: int) -> None:
        if problem.open_ages:
            raise InputError(
                f"analyze needs a number for {names_of(problem.open_ages)}. "
                "Give one (--set, --thresholds), or use derive for a formula"
            )
        super().__init__(
            problem, Evaluator(problem.solve, problem.inputs, problem.ages, backend=backend, digits=digits)
        )
        if self._evaluator.run(lambda _, solution: solution.start_matters):
            warn_of_classes(problem)

    @property
    def backend(self) -> Backend:
        return self._evaluator.backend

    @property
    def digits(self) -> int:
        return self._evaluator.digits

    @property
    def route(self) -> RouteName:
        return self._problem.route

    def pmf_values(self, stop: int) -> list[Any]:
        """P(Δ = n) for n = 0, …, stop − 1."""
        return self._age.pmf_values(stop)

    def quantile(self, level: Value) -> int | Expr:
        """The least n with P(Δ ≤ n) ≥ level."""
        return self._age.quantile(level)

    def age_cost_bounds(self, f: FunctionLike = AGE, digits: int | None = None) -> tuple[Expr, Expr]:
        """Two rationals between which C_A is sure to lie, for any expression in `n`; twice ∞ if it diverges."""
        return self._age.expectation_bounds(f, digits)

    def at(self, values: Substitution) -> Result:
        """Analyse again with values for some symbols. This is right where `.subs` would meet 0/0."""
        return Result(self._problem.at(values), self.backend, self.digits)


def warn_of_classes(problem: Problem) -> None:
    warn(
        "the chain of servers has several closed classes, so the long run depends on the start. "
        f"These results are from initial age {problem.initial_age}"
    )


def analyze(
    system: System,
    policy: Policy,
    *,
    backend: Backend = "exact",
    digits: int = DEFAULT_DIGITS,
    route: RouteName = "renewal",
    initial_age: int = 1,
) -> Result:
    """The long run of `system` under `policy`, from `initial_age` with nothing in service.

    `digits` is the precision of the mpmath backend, and of age costs that have no exact form.
    """
    return Result(Problem.of(system, policy, initial_age, route), backend, digits)
