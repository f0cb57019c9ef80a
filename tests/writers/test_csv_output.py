import csv
import io
from fractions import Fraction

import numpy as np
import pytest
import sympy

from exactaoi.writers.csv_output import csv_text


def read(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1", " =1"])
def test_what_a_spreadsheet_would_run_stays_text(name):
    assert read(csv_text([name], [[name]])) == [["'" + name], ["'" + name]]


@pytest.mark.parametrize("name", ["50% R&D_{x}", 'a "b", c', "two\nlines", "two\rlines", "τ₁"])
def test_other_text_reads_back_unchanged(name):
    assert read(csv_text(["server", "cost"], [[name, 1]])) == [["server", "cost"], [name, "1"]]


def test_numbers_stay_numbers():
    row = [-3, np.float64(-0.1), np.int64(7), Fraction(-1, 3), sympy.Integer(12), sympy.Rational(2, 3), None]
    assert csv_text(["a"] * 7, [row]).splitlines()[1] == "-3,-0.1,7,-1/3,12,0.666666666666667,"
