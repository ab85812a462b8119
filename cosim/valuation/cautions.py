"""What a reader must know about a valuation, beyond the cautions of its run."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from cosim.base.cautions import Caution
from cosim.base.clock import Clock
from cosim.base.words import count_of
from cosim.base.years import NEARLY_A_YEAR, years_in
from cosim.results.cash_flow import Appraised
from cosim.results.cautions import counted
from cosim.results.outcome import price_column
from cosim.results.run import Result
from cosim.scenario.provenance import unused_cautions
from cosim.valuation.cases import PERFECT, RESULT
from cosim.valuation.operation import priced_years

NOTABLE_SHARE = 0.05
SMOOTH_SHARE = 0.14
"""Of the mean price: its change from the same hour a day before. It is chosen to lie between the 0.08 to 0.12 of NREL's
Cambium 2021 for California and the 0.16 to 0.74 of 22 real years in Germany, California, Texas and New South Wales."""


def value_cautions(
    summary: Mapping[str, Any],
    runs: Mapping[str, Result],
    clocks: Sequence[Clock],
    unused: Mapping[str, str],
) -> list[Caution]:
    """A valuation's cautions: on its figures and `unused` settings, those of its run, and doubts about the bound."""
    bound = runs[PERFECT].summary
    doubts = (
        counted(bound, "With perfect forecasts, ") if runs[PERFECT].scenario != runs[RESULT].scenario else []
    )
    of_solver = [each for each in doubts if each.kind in ("fallbacks", "solves_cut_short")]
    return [
        *_of_period(summary, clocks),
        *_of_order(summary, clocks),
        *_of_smooth_prices(summary, runs[RESULT]),
        *_of_terms(summary),
        *_of_figures(summary, tomllib.loads(runs[RESULT].scenario).get("fees", {})),
        *_of_two_settlements(runs[RESULT], runs[PERFECT]),
        *unused_cautions(unused),
        *runs[RESULT].cautions,
        *of_solver,
    ]


def _of_two_settlements(result: Result, bound: Result) -> list[Caution]:
    """A caution if much of the bound comes from knowing on which days a day-ahead position will gain."""
    gains = [each.summary.get("real_time", {}).get("day_ahead_gain", 0.0) for each in (result, bound)]
    profit, most = result.profit - gains[0], bound.profit - gains[1]
    if not (gains[1] > NOTABLE_SHARE * bound.profit > 0 and 0 < profit < most):
        return []
    text = (
        f"{100 * gains[1] / bound.profit:.0f} % of the bound comes from knowing in advance on which days the day-ahead "
        f"prices will beat the real-time ones. Without that position in either run, the plant keeps "
        f"{100 * profit / most:.0f} % of its bound."
    )
    return [Caution("bound_bets", text)]


def _of_period(summary: Mapping[str, Any], clocks: Sequence[Clock]) -> list[Caution]:
    years, days = summary["period_years"], sum(year["days"] for year in summary["years"])
    appraisal = " and the appraisal" if "finance" in summary else ""
    if len(clocks) > 1 and (short := [each for each in clocks if years_in(each) < NEARLY_A_YEAR]):
        text = (
            f"{len(short)} of the {len(clocks)} snapshots have less than a year, and the shortest only "
            f"{count_of(min(len(each.days()) for each in short), 'day')}. The figures for a year{appraisal} scale "
            "them up, as if every season were alike. Give whole years."
        )
        return [Caution("short_period", text)]
    if years < NEARLY_A_YEAR:
        text = (
            f"The period has only {count_of(days, 'day')}. The figures for a year{appraisal} multiply it "
            f"by {1 / years:,.1f}, as if every season were alike. Give at least a year of prices."
        )
        return [Caution("short_period", text)]
    if years < 3 and abs(years - round(years)) > 0.1:
        if summary.get("finance", {}).get("years") != "mean":
            appraisal = ""  # In order, it takes whole years.
        text = (
            f"The period has {years:.1f} years, so some seasons count more than others in the figures for a "
            f"year{appraisal}. Set time.start and time.end whole years apart."
        )
        return [Caution("uneven_seasons", text)]
    if appraisal and years < 2 * NEARLY_A_YEAR:
        text = (
            f"The appraisal repeats one year {summary['finance']['life_years']} times, and years differ widely. "
            "Give the prices of several."
        )
        return [Caution("single_year", text)]
    return []


def _of_order(summary: Mapping[str, Any], clocks: Sequence[Clock]) -> list[Caution]:
    """What the appraisal makes of years that it does not take in their order, or not at all."""
    if not (finance := summary.get("finance")):
        return []
    if finance["years"] == "mean":
        text = (
            f"The appraisal gives every year the mean of the {len(clocks)} snapshots, whichever comes first. "
            "Set finance.years=in_order to follow them."
        )
        return [Caution("mean_of_snapshots", text)] if len(clocks) > 1 else []
    years, life = priced_years(clocks), finance["life_years"]
    # The first year after the plant's life still counts if the last ones are interpolated towards it.
    last = next((each.year_of_life for each in years if each.year_of_life >= life), life)
    days = sum(len(each.days()) for each in clocks)
    days -= sum(len(each.period.days()) for each in years if each.year_of_life <= last)
    text = (
        f"The appraisal leaves out {count_of(days, 'day')} of prices, which make no whole year or lie beyond the "
        f"plant's life of {count_of(life, 'year')}."
    )
    return [Caution("years_left_out", text)] if days > 1 else []


def _of_smooth_prices(summary: Mapping[str, Any], run: Result) -> list[Caution]:
    if summary["period_years"] < NEARLY_A_YEAR or any(
        "prices" in each for each in summary["synthetic_inputs"]
    ):
        return []
    series = run.timeseries.set_index("time_utc")
    hourly = series[price_column(series)].resample("h").mean()
    size, change = hourly.abs().mean(), hourly.diff(24).abs().mean()
    if not change < SMOOTH_SHARE * size:
        return []
    text = (
        f"These prices are smoother than a market's, as a model's often are. An hour differs from the day before by "
        f"{100 * change / size:.0f} % of the mean price, and in real years by 16 % or more. Such prices undervalue "
        "a store, and flatter its share of the bound."
    )
    return [Caution("smooth_prices", text)]


def _of_terms(summary: Mapping[str, Any]) -> list[Caution]:
    if "finance" not in summary:
        return []
    appraised, cover, found = Appraised.of(summary), summary["finance"]["least_debt_cover"], []
    finance, flows = appraised.finance, appraised.cash_flow()
    if cover is not None and cover < 1:
        text = (
            f"In {count_of(int((flows['debt_cover'] < 1).sum()), 'year')} the earnings do not cover the loan's "
            "payments, and the equity makes up the rest. No lender would agree to that: lower finance.debt.share."
        )
        found.append(Caution("debt_not_covered", text))
    credits = (flows["tax"] + flows["tax_saved"]).clip(min=0) * (flows["decommissioning"] == 0)
    if (worth := credits @ flows["discount_factor"]) > 0:
        text = (
            f"Tax losses in {count_of(int((credits > 0).sum()), 'year')} are credited at once, which adds "
            f"{worth:,.0f} {summary['currency']} to the equity's NPV. That takes an owner with other profits."
        )
        found.append(Caution("tax_credit", text))
    if finance.years == "mean" and (finance.floor_per_year, finance.cap_per_year) != (None, None):
        text = (
            "The floor and cap act on the mean year, which hides what they do in a bad or a good one. "
            "Give several years, and set finance.years=in_order."
        )
        found.append(Caution("floor_on_mean", text))
    return found


def _of_figures(summary: Mapping[str, Any], fees: Mapping[str, Any]) -> list[Caution]:
    found = []
    if summary["profit"] > summary["perfect_profit"] + 1e-6 * (1 + abs(summary["perfect_profit"])):
        text = (
            "The result is above that with perfect forecasts. Those plans, too, look only as far as "
            "controller.horizon_h and work on a simpler plant, so luck can beat them."
        )
        found.append(Caution("above_bound", text))
    if not summary["storage_only"]:
        text = (
            "These are the profits of the whole portfolio, not of its store, and it bids quantities. "
            "For what the store adds, see `cosim study hybrid-cases`."
        )
        found.append(Caution("portfolio", text))
    if summary.get("finance", {}).get("variable_cost_per_mwh") and fees.get("generated_per_mwh"):
        text = (
            "fees.generated_per_mwh and finance.variable_cost_per_mwh are both paid on each MWh generated. "
            "If they are the same upkeep, set one of them to 0."
        )
        found.append(Caution("two_upkeeps", text))
    if (
        len(rates := summary.get("finance", {}).get("rates_of_return", [])) > 1
        and summary["finance"]["irr"] is None
    ):
        listed = " and ".join(f"{100 * rate:.1f} %" for rate in rates)
        text = f"The cash flows have several rates of return, {listed}, so none is the IRR. Judge by the NPV."
        found.append(Caution("several_rates_of_return", text))
    return found
