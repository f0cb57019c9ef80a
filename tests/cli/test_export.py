from pathlib import Path

import pytest
import sympy


def test_storm_reads_the_file(cli):
    pytest.importorskip("stormpy")
    from storm_referee import exact_costs

    assert cli("export", "two-waits", "--format", "prism", "-o", "m.prism").status == 0
    costs = exact_costs(Path("m.prism").read_text())
    assert costs == {"mean_age": sympy.Rational(67, 11), "transmission_cost": sympy.Rational(27, 44)}


def test_another_age_cost_is_said_to_be_left_out(cli):
    outcome = cli("export", "two-waits", "--age-cost", "n**2")
    assert "n**2 is not exported" in outcome.err
    assert "dtmc" in outcome.out


def test_the_scenario_is_never_overwritten(cli):
    Path("s.toml").write_text(text := '[[server]]\nservice = "Geometric(1/2)"\n')
    assert cli("export", "s.toml", "--thresholds", "1", "-o", "./s.toml").status == 2
    assert Path("s.toml").read_text() == text
