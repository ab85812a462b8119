import pytest

from cosim.report.names import heading


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mean_solve_s", "Mean solve time (s)"),
        ("solves", "Solves"),
        ("co2_t", "CO2 (t)"),
        ("cash.day_ahead", "Cash: day-ahead (EUR)"),
        ("planned_profit", "Planned profit (EUR)"),
        ("saving_percent", "Saving (%)"),
        ("reserve.up_mw_h", "Reserve: up (MW·h)"),
        ("largest_gap", "Largest solver gap (share)"),
        ("forecast_error.day_ahead.mae", "Forecast error: day-ahead, MAE"),
    ],
)
def test_a_figure_is_named_in_words_with_its_unit(name, expected):
    assert heading(name, "EUR") == expected
