"""rows · A^k for a symbolic k: polynomials times powers of the eigenvalues, or else a matrix power."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr
from sympy.matrices.expressions.matexpr import MatrixElement

from exactaoi import limits
from exactaoi.arithmetic.base import Arithmetic
from exactaoi.arithmetic.matrix import Matrix, Number, Step, communicating_classes, reachable
from exactaoi.errors import TooLargeError


class PowerEntry(MatrixElement):
    """An entry of A^k that becomes a number as soon as A and k are, so that plain `.subs` works."""

    def __new__(cls, power: Any, row: int, column: int) -> Any:
        if isinstance(power, sympy.MatPow) and power.exp.is_Integer and not power.base.free_symbols:
            if power.exp < 0:
                return sympy.nan
            power = power.base.pow(power.exp, method="multiply")
        return super().__new__(cls, power, row, column)

    def doit(self, **_: Any) -> Expr:
        # sympy would look for a Jordan form, which is what this class is there to avoid.
        return self


@dataclass(frozen=True)
class Eigenpart:
    """The share of the rows that belongs to λ, followed by its products with A − λI until they vanish."""

    eigenvalue: Number
    chain: list[Matrix]


def classes_met(rows: Matrix, step: Step) -> list[list[int]]:
    return communicating_classes(reachable((j for _, j, _ in rows), step.matrix.rows), step.matrix.rows)


def as_sympy(field: Arithmetic, step: Step, states: list[int]) -> sympy.ImmutableMatrix:
    if len(states) > limits.MATRIX_POWER_ORDER:
        raise TooLargeError(
            f"the formula would hold a power of a matrix of order {len(states)}, and the limit is "
            f"{limits.MATRIX_POWER_ORDER}. Give the thresholds numbers, or use a coarser slot"
        )
    return sympy.ImmutableMatrix(
        [[field.export(step.matrix.get(i, j, field.zero)) for j in states] for i in states]
    )


def _eigenvalues(field: Arithmetic, step: Step, states: list[int]) -> list[Number] | None:
    """Those of one communicating class, with repeats; None unless all are rational in its entries."""
    if len(states) == 1:
        return [step.matrix.get(states[0], states[0], field.zero)]
    x = sympy.Dummy("x")
    polynomial = as_sympy(field, step, states).charpoly(x, simplify=sympy.together)
    roots = []
    for factor, multiplicity in sympy.factor_list(sympy.together(polynomial.as_expr(x)).as_numer_denom()[0])[
        1
    ]:
        coefficients = sympy.Poly(factor, x).all_coeffs()
        if len(coefficients) > 2:
            return None
        if len(coefficients) == 2:
            roots += [field.number(-coefficients[1] / coefficients[0])] * multiplicity
    return roots


def eigenparts(field: Arithmetic, rows: Matrix, step: Step) -> list[Eigenpart] | None:
    """Split the rows among the generalised eigenspaces; None where an eigenvalue has no rational form."""
    eigenvalues: list[Number] = []
    for states in classes_met(rows, step):
        if (found := _eigenvalues(field, step, states)) is None:
            return None
        eigenvalues += found
    distinct = [value for index, value in enumerate(eigenvalues) if eigenvalues.index(value) == index]
    return [_eigenpart(rows, step, value, eigenvalues) for value in distinct]


def _eigenpart(rows: Matrix, step: Step, eigenvalue: Number, eigenvalues: list[Number]) -> Eigenpart:
    def shifted(part: Matrix) -> Matrix:
        return part @ step.matrix - part.map(lambda value: value * eigenvalue)

    # With m the multiplicity of λ, I − ((A − λ)/(μ − λ))^m is I on the space of λ and nilpotent on that of μ.
    multiplicity = eigenvalues.count(eigenvalue)
    for other in eigenvalues:
        if other != eigenvalue:
            foreign = rows
            for _ in range(multiplicity):
                foreign = shifted(foreign) * (1 / (other - eigenvalue))
            rows = rows - foreign
    chain = []
    while rows:
        chain.append(rows)
        rows = shifted(rows)
    return Eigenpart(eigenvalue, chain)
