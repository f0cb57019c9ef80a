"""Equations as plain text, and as displays that fit one column of a two-column paper."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import sympy
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from exactaoi.notation.latex import to_latex
from exactaoi.notation.line_breaks import broken, fits, packed
from exactaoi.notation.names import canonical_name
from exactaoi.notation.ordering import quotient
from exactaoi.notation.printing import to_readable
from exactaoi.notation.relations import relations_latex, relations_text
from exactaoi.notation.widths import width_of

COLUMN_WIDTH = 245.0
"""In points; a column of IEEEtran has 252."""
_COLUMN_GAP = 10.0
_BESIDE = r", \quad "


@dataclass(frozen=True)
class Equation:
    name: str
    """The left side in text."""
    latex: str
    value: Expr

    @staticmethod
    def defining(symbol: Symbol, value: Expr) -> Equation:
        return Equation(symbol.name, to_latex(symbol), value)

    @property
    def cases(self) -> list[tuple[Expr, Sequence[Boolean]]]:
        """Each value with its conditions. The last has none."""
        if not isinstance(self.value, sympy.Piecewise):
            return [(self.value, ())]
        return [
            (value, () if when is sympy.true else sorted(sympy.And.make_args(when), key=str))
            for value, when in self.value.args
        ]


def _with_named_matrices(blocks: Sequence[Sequence[Equation]]) -> Sequence[Sequence[Equation]]:
    """A matrix whose powers occur is written once, at the top."""
    values = [equation.value for block in blocks for equation in block]
    matrices = sorted({power.base for value in values for power in value.atoms(sympy.MatPow)}, key=str)
    if not matrices:
        return blocks
    names = {
        m: sympy.MatrixSymbol(f"D{k}" if len(matrices) > 1 else "D", *m.shape)
        for k, m in enumerate(matrices, 1)
    }
    shortened = ([replace(e, value=e.value.xreplace(names)) for e in block] for block in blocks)
    return [*([Equation.defining(name, matrix)] for matrix, name in names.items()), *shortened]


def equations_text(blocks: Sequence[Sequence[Equation]], conditions: Sequence[Boolean] = ()) -> str:
    where = [f"for {', '.join(relations_text(conditions))}"] if conditions else []
    return "\n\n".join([*map(_block_text, _with_named_matrices(blocks)), *where])


def _block_text(equations: Iterable[Equation]) -> str:
    lines = []
    for equation in equations:
        if len(cases := equation.cases) == 1:
            lines.append(f"{equation.name} = {to_readable(equation.value)}")
            continue
        lines.append(f"{equation.name} =")
        for value, when in cases:
            lines.append(
                f"  {'for ' + ', '.join(relations_text(when)) if when else 'otherwise'}: {to_readable(value)}"
            )
    return "\n".join(lines)


def equations_latex(
    blocks: Sequence[Sequence[Equation]], conditions: Sequence[Boolean] = (), width: float = COLUMN_WIDTH
) -> str:
    """One align* environment. Short equations of one block share a line."""
    blocks = _with_named_matrices(blocks)
    equations = [equation for block in blocks for equation in block]
    room = width - max(width_of(equation.latex) for equation in equations) - width_of("=")
    writer = _Rows(
        room,
        {canonical_name(s.name) for e in equations for s in e.value.free_symbols}
        | {e.name for e in equations},
    )
    rows = [row for block in blocks for row in writer.of_block(block)]
    stated = packed(relations_latex(conditions), room - width_of(r"\text{for }"), r",\ ")
    rows += [rf"&\text{{for }} {line}" if k == 0 else rf"&\quad {line}" for k, line in enumerate(stated)]
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def shrunk_to(matrix: str, width: float) -> str:
    """A matrix cannot be broken, so one that is too wide is scaled down, which needs graphicx."""
    rows = [
        row.split("&")
        for row in re.sub(r"\\(begin\{array\}\{.*?\}|(begin|end)\{\w+\}|hline)", "", matrix).split(r"\\")
    ]
    natural = sum(max(map(width_of, column)) + _COLUMN_GAP for column in zip_longest(*rows, fillvalue=""))
    return matrix if natural + _COLUMN_GAP <= width else rf"\resizebox{{{width:.0f}pt}}{{!}}{{${matrix}$}}"


class _Rows:
    """Rows of an alignment whose right sides may be `room` wide."""

    def __init__(self, room: float, taken: set[str]) -> None:
        self._room, self._taken = room, taken
        self._named: dict[Expr, Symbol] = {}

    def of_block(self, block: Sequence[Equation]) -> Iterator[str]:
        line, used = "", 0.0
        for equation in block:
            short = (
                len(equation.cases) == 1 and not equation.value.is_Matrix and fits(equation.value, self._room)
            )
            whole = f"{equation.latex} = {to_latex(equation.value)}" if short else ""
            if line and short and (used := used + width_of(_BESIDE + whole)) <= self._room:
                line += _BESIDE + whole
                continue
            if line:
                yield line
            line, used = whole.replace(" = ", " &= ", 1), width_of(whole) - width_of(equation.latex + "=")
            if not short:
                yield from self._long(equation)
        if line:
            yield line

    def _long(self, equation: Equation) -> Iterator[str]:
        cases = equation.cases
        stated = [relations_latex(when) or [r"\text{otherwise}"] for _, when in cases]
        left = self._room - max(width_of(r",\ ".join(when)) for when in stated) - width_of(r"\quad \quad")
        if len(cases) > 1 and len(cases) <= 8 and all(fits(value, left) for value, _ in cases):
            rows = (
                to_latex(value) + " & " + r",\ ".join(when)
                for (value, _), when in zip(cases, stated, strict=True)
            )
            yield f"{equation.latex} &= \\begin{{cases}} " + r" \\[2pt] ".join(rows) + r" \end{cases}"
            return
        for (value, when), lines in zip(cases, stated, strict=True):
            value, parts = self._with_named_parts(value)
            yield from self._continued(replace(equation, value=value))
            if len(cases) > 1:
                first, *rest = packed(lines, self._room - width_of(r"\qquad \text{for }"), r",\ ")
                yield from (rf"&\qquad {line}" for line in [r"\text{for } " * bool(when) + first, *rest])
            for part in parts:
                yield from self._continued(part)

    def _continued(self, equation: Equation) -> Iterator[str]:
        if equation.value.is_Matrix:
            yield f"{equation.latex} &= {shrunk_to(to_latex(equation.value), self._room)}"
            return
        first, *rest = broken(equation.value, self._room)
        yield f"{equation.latex} &= {first}"
        yield from (rf"&\quad {line}" for line in rest)

    def _with_named_parts(self, value: Expr) -> tuple[Expr, list[Equation]]:
        """A fraction too wide for a line becomes N/D, with the long factors defined below it."""
        if value.is_Matrix or fits(value, self._room) or (sides := quotient(value))[1] == 1:
            return value, []
        parts = []
        for letter, side in zip("ND", sides, strict=True):
            for factor in sympy.Mul.make_args(side):
                base = factor.as_base_exp()[0]
                if base.is_Add and not fits(factor, self._room / 2) and base not in self._named:
                    self._named[base] = self._fresh(letter)
                    parts.append(Equation.defining(self._named[base], base))
        return value.xreplace(self._named), parts

    def _fresh(self, letter: str) -> Symbol:
        name = next(
            name for k in range(1, 10**6) if (name := f"{letter}{k if k > 1 else ''}") not in self._taken
        )
        self._taken.add(name)
        return Symbol(name)
