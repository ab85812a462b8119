import numpy as np
import pytest

from cosim.scenario.finance import Finance
from cosim.valuation.appraisal import Operation, appraise, payback_years, rates_of_return

COSTS = Finance(investment=112_533_000, fixed_cost_per_year=983_000, variable_cost_per_mwh=2.6)
CHARGING = 300_000 / 0.7 * 30
YEAR = Operation(300_000 * 90 - CHARGING, CHARGING, 300_000)


def test_the_reference_case():
    """300,000 MWh a year, sold at 90 and charged at 30 with a round trip of 0.7. PySAM gives the same LCOS."""
    figures = appraise(COSTS, YEAR)
    assert figures["lcos"] == pytest.approx(76.8705, abs=5e-5)
    assert figures["npv"] == pytest.approx(52_511_651, abs=0.5)
    assert figures["irr"] == pytest.approx(0.108205, abs=5e-7)
    assert figures["payback_years"] == pytest.approx(112_533_000 / 12_379_857.14)
    assert figures["break_even_investment"] == pytest.approx(112_533_000 + 52_511_651)


def test_two_rates_of_return_are_both_given_and_neither_is_the_irr():
    figures = appraise(Finance(investment=100, life_years=2, decommissioning_cost=362), Operation(230, 0, 1))
    assert figures["rates_of_return"] == pytest.approx([0.1, 0.2])
    assert figures["irr"] is None
    assert figures["payback_years"] is None  # -100, 130, -2


def test_what_does_not_exist_is_none():
    figures = appraise(COSTS, Operation(0, 0, 0))
    assert [figures[key] for key in ("irr", "lcos", "payback_years")] == [None] * 3
    assert figures["break_even_investment"] < 0
    assert rates_of_return(np.zeros(5)) == rates_of_return(np.array([0.0, 5, 5])) == []


def test_payback_and_a_negative_rate_by_hand():
    assert payback_years(np.array([-100.0, 40, 40, 40])) == 2.5
    assert payback_years(np.array([0.0, 40])) == 0
    assert rates_of_return(np.array([-100.0, 0, 25])) == [-0.5]


def test_the_figures_agree_with_their_definitions():
    random = np.random.default_rng(1)
    for _ in range(50):
        life, rate = int(random.integers(1, 101)), random.uniform(0, 0.2)
        finance = Finance(investment=10 ** random.uniform(5, 9), life_years=life, discount_rate=rate)
        year = Operation(*10 ** random.uniform(4, 7, 3))
        figures = appraise(finance, year)
        worth = sum(year.profit / (1 + figures["irr"]) ** each for each in range(1, life + 1))
        assert worth == pytest.approx(finance.investment, rel=1e-6)
        sold_at_lcos = year._replace(profit=figures["lcos"] * year.generated_mwh - year.running_cost)
        assert appraise(finance, sold_at_lcos)["npv"] == pytest.approx(0, abs=1e-3)
