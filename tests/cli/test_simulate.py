from pathlib import Path


def test_estimates_stand_beside_exact_values(cli):
    outcome = cli("simulate", "two-waits", "--slots", "1e6", "--confidence", "0.9999", "--pmf", "7")
    rows = {line.split("  ")[0]: line.split() for line in outcome.out.splitlines()}
    assert outcome.status == 0
    assert rows["mean age"][-2:] == ["6.090909091", "yes"]
    assert rows["P(age = 7)"][-2:] == ["0.1300505051", "yes"]


def test_json(cli):
    found = cli(
        "simulate", "two-waits", "--slots", "1e6", "--age-cost", "n**2", "--violation", "7", "--json"
    ).json
    assert found["analysis"]["age_cost"]["exact"] == "515/12"
    assert found["analysis"]["violation"]["7"]["exact"] == "125/396"
    for estimate, exact in (found["age_cost"], 515 / 12), (found["server_shares"][0], 1 / 2):
        assert estimate["exact"] is None
        assert abs(float(estimate["decimal"]) - exact) < 5 * float(estimate["standard_error"]) < 0.02 * exact
    assert len(found["pmf"]) == 5


def test_replay_shows_what_the_order_adds(cli):
    """In order, 9, 9, 81 and 1 slots in 100 lie in cycles of mean age 1, 5, 13 and 9."""
    Path("delays.txt").write_text("1\n" * 10 + "9\n" * 10)
    Path("s.toml").write_text('slot = "1 ms"\n[[server]]\ndelays = "delays.txt"\nunit = "ms"\n')
    found = cli("simulate", "s.toml", "--thresholds", "1", "--slots", "1e6", "--replay", "--json").json
    assert abs(float(found["mean_age"]["decimal"]) - 11.16) < 0.02
    assert found["analysis"]["mean_age"]["exact"] == "43/5"


def test_a_divergent_cost_is_warned_of(cli):
    outcome = cli(
        "simulate", "--server", "Geo(1/2)", "--thresholds", "1", "--age-cost", "2**n", "--slots", "1000"
    )
    assert "diverges" in outcome.err
    assert "infinite" in outcome.out


def test_symbols_are_refused(cli):
    outcome = cli("simulate", "one-geometric")
    assert (outcome.status, outcome.out) == (2, "")
    assert "--set" in outcome.err
