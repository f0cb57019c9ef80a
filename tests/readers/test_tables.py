import pytest

from exactaoi.errors import InputError
from exactaoi.readers.tables import read_table

CLEAN = "tau1,p,mean_age\n3,1/4,6.530\n10,0.5,-1.20e-3\n"
SAME_TABLES = {
    "clean": CLEAN,
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", "  "),
    "markdown": "| tau1 | p | mean_age |\n|---|---|---|\n| 3 | 1/4 | 6.530 |\n| 10 | 0.5 | -1.20e-3 |\n",
    "title and blank rows": "Table 2\n\n" + CLEAN.replace("\n", "\r\n\r\n"),
    "row of no units": CLEAN.replace("age\n", "age\n-,-,-\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "quotes and spaces": CLEAN.replace("6.530", ' "6.530"').replace("p,", " p ,"),
    "shown by MATLAB": CLEAN.replace("age\n", "age\n____ _ ________\n\n").replace(",", "  "),
    "row labels of pandas": ",tau1,p,mean_age\n0,3,1/4,6.530\n1,10,0.5,-1.20e-3\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("content", SAME_TABLES.values(), ids=SAME_TABLES)
def test_cells_keep_their_printed_digits(write, content):
    table = read_table(write(content))
    assert table.header == ("tau1", "p", "mean_age")
    assert table.rows == (("3", "1/4", "6.530"), ("10", "0.5", "-1.20e-3"))


def test_rows_know_their_lines(write):
    assert read_table(write("# note\na,b\n1,2\n\n3,4\n")).lines == (3, 5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,4\n", "no header"),
        ("a\tb\n1\t1,234\n", "line 2: 1,234 is ambiguous"),
        ('a,b\n1,"2\n', "never closed"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_table(write(content))
