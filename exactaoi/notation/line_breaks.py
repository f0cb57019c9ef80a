"""A long expression as lines of LaTeX that fit a width, broken between terms wherever that will do."""

from collections.abc import Iterable, Iterator

import sympy
from sympy import Expr

from exactaoi.notation.latex import to_latex
from exactaoi.notation.ordering import ordered_terms, product_as_given, quotient, size_of, term_order
from exactaoi.notation.printing import integer_text
from exactaoi.notation.widths import width_of

_SIGN_WIDTH = width_of("+")
_NODES_PER_POINT = 2
"""No expression with more nodes than this for each point of width can fit."""


def fits(expression: Expr, width: float) -> bool:
    return size_of(expression) < _NODES_PER_POINT * width and width_of(to_latex(expression)) <= width


def broken(expression: Expr, width: float) -> list[str]:
    return packed(_pieces(expression, width), width, " ")


def packed(pieces: Iterable[str], width: float, separator: str) -> list[str]:
    """As many pieces on each line as fit."""
    lines: list[str] = []
    used = width
    for piece in pieces:
        used += width_of(separator + piece)
        if lines and used <= width:
            lines[-1] += separator + piece
        else:
            lines.append(piece)
            used = width_of(piece)
    return lines


def _pieces(expression: Expr, width: float) -> list[str]:
    """LaTeX between the places where a line may break."""
    if fits(expression, width):
        return [to_latex(expression)]
    if expression.is_Add:
        return list(_terms(expression, width - _SIGN_WIDTH))
    above, below = quotient(expression)
    if below != 1:
        if fits(below, width / 2):
            return [rf"\frac{{1}}{{{to_latex(below)}}}", *_bracketed(above, width)]
        return [*_bracketed(above, width), *_joined(r"\big/ ", _bracketed(below, width - _SIGN_WIDTH), "")]
    if expression.is_Mul:
        return list(_factors(above, width))
    if expression.is_Pow:
        exponent = f"^{{{to_latex(expression.exp)}}}"
        return _joined("", _bracketed(expression.base, width - width_of(exponent)), exponent)
    if expression.is_Integer:
        digits, step = integer_text(expression.p), max(1, int(width / width_of("0")) - 2)
        return [digits[k : k + step] for k in range(0, len(digits), step)]
    return [to_latex(expression)]


def _terms(expression: Expr, width: float) -> Iterator[str]:
    for k, term in enumerate(ordered_terms(expression, term_order(expression))):
        factor, rest = term.as_coeff_Mul()
        size = product_as_given([abs(factor), *sympy.Mul.make_args(rest)])
        pieces = _bracketed(size, width) if size.is_Add else _pieces(size, width)
        yield from _joined("- " if factor.is_negative else "+ " if k else "", pieces, "")


def _factors(expression: Expr, width: float) -> Iterator[str]:
    """The short factors together, and then each long one in brackets."""
    long = [factor for factor in expression.args if not fits(factor, width / 2)]
    short = product_as_given(factor for factor in expression.args if factor not in long)
    if short.is_Add or not fits(short, width):
        long, short = [*sympy.Mul.make_args(short), *long], sympy.S.One
    if short != 1:
        yield "-" if short == -1 else to_latex(short)
    for k, factor in enumerate(long):
        times = r"\cdot " if (k or short != 1) and not factor.is_Add else ""
        bare = not (factor.is_Add or factor.is_negative)
        yield from _joined(times, (_pieces if bare else _bracketed)(factor, width - width_of(times)), "")


def _bracketed(expression: Expr, width: float) -> list[str]:
    return _joined(r"\bigl( ", _pieces(expression, max(width - width_of(r"\bigl( \bigr)"), 60)), r" \bigr)")


def _joined(opening: str, pieces: list[str], closing: str) -> list[str]:
    pieces = [opening + pieces[0], *pieces[1:]]
    return [*pieces[:-1], pieces[-1] + closing]
