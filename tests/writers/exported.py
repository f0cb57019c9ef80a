"""Running exported code, and formulas on which floats go wrong, with their true values."""

import itertools
import math
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
import sympy

from exactaoi.writers.code import to_code

p, q, a, tau, tau1, tau2 = sympy.symbols("p q a tau tau1 tau2")
needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
LANGUAGES = ["python", pytest.param("matlab", marks=needs_octave)]


def python_function(formulas, name="aoi"):
    namespace = {}
    exec(to_code(formulas, "python", name=name), namespace)
    return namespace[name]


def octave(source, script, folder):
    (folder / "aoi.m").write_text(source)
    (folder / "script.m").write_text(script)
    command = ["octave", "--no-gui", "--no-window-system", "--norc", "--quiet", "script.m"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run(language, formulas, points, folder):
    """One row of results for each point, from one call with arrays."""
    columns = [np.array(column, dtype=float) for column in zip(*points, strict=True)]
    if language == "python":
        return np.array(list(python_function(formulas)(*columns).values())).reshape(-1, len(points)).T
    arguments = ", ".join(str(column.tolist()) for column in columns)
    script = f"r = struct2cell(aoi({arguments})); printf('%.17g\\n', vertcat(r{{:}}));"
    printed = octave(to_code(formulas, "matlab"), script, folder)
    return np.array(printed.split(), dtype=float).reshape(len(points), -1)


def true_values(formulas, points):
    """By mpmath at 700 digits, from the very floats that the code is given."""
    symbols = sorted(set().union(*(formula.free_symbols for formula in formulas.values())), key=str)
    function = sympy.lambdify(symbols, list(formulas.values()), "mpmath", cse=True)
    with mpmath.workdps(700):
        return np.array([[float(value) for value in function(*map(mpmath.mpf, point))] for point in points])


def worst_error(found, true):
    """Relative, but for values so small that the promise is an absolute one. A nan is the worst of all."""
    errors = np.abs(found - true) / np.maximum(np.abs(true), 1e-268)
    return math.inf if np.isnan(errors).any() else errors.max()


def one_geometric():
    x, u = (1 - p) ** tau, 1 / p
    length = u * x + tau
    return {
        "mean_age": ((2 * u**2 + u * tau - u) * x + u * tau + tau * (tau - 1) / 2) / length,
        "wait_probability": (tau + (x - 1) / p) / length,
    }


def two_geometric():
    """Shares of the two servers, expanded into the sums that cancel worst."""
    x, y = (1 - p) ** tau2, (1 - q) ** tau2
    wait = (1 - y) * (tau1 - (1 - (1 - p) ** tau1) / p) + x * (tau1 - (1 - (1 - q) ** tau1) / q)
    length = wait + (1 - y) / p + x / q
    return {
        "first_share": (1 - y) / (1 - y + x),
        "second_share": x / (1 - y + x),
        "wait_probability": sympy.expand_mul(wait * p * q) / sympy.expand_mul(length * p * q),
    }


def close_rates():
    """The mean wait E[(τ − S)⁺] of Geometric(p) + Geometric(q)."""
    beyond = (q * (1 - p) ** tau / p - p * (1 - q) ** tau / q) / (q - p)
    return {"wait": tau - 1 / p - 1 / q + beyond}


def repeated_rate():
    """P(S ≤ τ) of NegativeBinomial(4, p), which starts at p⁴."""
    return {
        "cdf": 1
        - sum(sympy.expand_func(sympy.binomial(tau, k)) * p**k * (1 - p) ** (tau - k) for k in range(4))
    }


def exponential_cost():
    return {"sum": (1 - (a * (1 - p)) ** tau) / (1 - a * (1 - p))}


def hard_cases(probabilities, thresholds):
    """Names, formulas and the points at which to try them."""
    grid = list(itertools.product(probabilities, thresholds))
    rates = list(itertools.product(probabilities[::2], repeat=2))
    return {
        "one geometric": (one_geometric(), grid),
        "two geometric": (
            two_geometric(),
            [(*r, t, t + more) for r in rates for t in thresholds[::2] for more in (0, t)],
        ),
        "close rates": (close_rates(), [(x, x * (1 - gap), t) for x, t in grid for gap in (1e-3, 1e-14)]),
        "repeated rate": (repeated_rate(), grid),
        "exponential cost": (
            exponential_cost(),
            [(base, *point) for point in grid for base in (0.5, 1 + 1e-10)],
        ),
    }
