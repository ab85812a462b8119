"""From the runs of a valuation to its figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.base.clock import Clock
from cosim.base.streams import stream
from cosim.base.years import share_of_year, years_in
from cosim.results import resampling
from cosim.results.run import Result
from cosim.scenario.finance import Finance
from cosim.valuation.appraisal import appraise
from cosim.valuation.cases import PERFECT, RESULT, Stage
from cosim.valuation.operation import free_store, life_of
from cosim.valuation.snapshots import year_of

BEST_DAYS = 10


def daily_cash(runs: Mapping[str, Result], zone: str) -> pd.DataFrame:
    """A row for each market day: `day`, `profit` and `perfect_profit`."""

    def by_day(run: Result) -> "pd.Series[float]":
        return resampling.cash_by_day(run.timeseries["time_utc"], run.timeseries["cash"], zone)

    return pd.DataFrame(
        {"profit": by_day(runs[RESULT]), "perfect_profit": by_day(runs[PERFECT])}
    ).reset_index()


def profit_figures(
    runs: Mapping[str, Result], days: pd.DataFrame, clocks: Sequence[Clock], seed: int
) -> dict[str, Any]:
    """The profit and its bound: in all, by year and for a mean year, and how far it can be relied on.

    There is a clock for each snapshot, or one for the whole period.
    """
    years = [_year(year, days[days["day"].dt.year == year], clocks) for year in days["day"].dt.year.unique()]
    length = sum(map(years_in, clocks))
    profit, bound = runs[RESULT].profit, runs[PERFECT].profit
    return {
        "profit": profit,
        "perfect_profit": bound,
        "share_of_perfect": _share(profit, bound),
        "period_years": length,
        "profit_per_year": (profit - free_store(runs[RESULT])) / length,
        "perfect_profit_per_year": (bound - free_store(runs[PERFECT])) / length,
        "years": years,
        "best_days": _best_days(days),
        "year_range": _year_range(days, free_store(runs[RESULT]), clocks, seed),
    }


def waterfall(runs: Mapping[str, Result], stages: Sequence[Stage]) -> list[dict[str, Any]]:
    """Each stage with its profit and its cash by account."""
    rows = []
    for stage in stages:
        summary, kind = runs[stage.case].summary, ("planned_" if stage.planned else "")
        rows.append(stage._asdict() | {"profit": summary[f"{kind}profit"], "cash": summary[f"{kind}cash"]})
    return rows


def finance_figures(
    finance: Finance,
    runs: Sequence[Result],
    clocks: Sequence[Clock],
    discharge_mw: float,
    storage_only: bool,
) -> dict[str, Any]:
    """The terms, the years and their appraisal. Where the cash is not the store's alone, there is no LCOS."""
    in_order = finance.years == "in_order"
    life = life_of(finance, runs, clocks)
    basis = {
        "discharge_mw": discharge_mw,
        "first_year": year_of(clocks[0].start, clocks[0]) if in_order else None,
        "operation": [{"year_of_life": age} | year._asdict() for age, year in life.items()],
    }
    found = finance.model_dump() | basis | appraise(finance, life, discharge_mw)
    return found | ({} if storage_only else {"lcos": None})


def _year(year: int, days: pd.DataFrame, clocks: Sequence[Clock]) -> dict[str, Any]:
    covered = sum(share_of_year(year, clock.start, clock) for clock in clocks)
    profit, bound = float(days["profit"].sum()), float(days["perfect_profit"].sum())
    return {
        "year": int(year),
        "profit": profit,
        "perfect_profit": bound,
        "share_of_perfect": _share(profit, bound),
        "whole": covered == 1,
        "days": len(days),
        "share_of_year": covered,
        "best_days_share": _best_days(days)["share"],
    }


def _best_days(days: pd.DataFrame) -> dict[str, Any]:
    best = days[days["profit"] > 0].nlargest(BEST_DAYS, "profit")
    profit = float(best["profit"].sum())
    return {
        "profit": profit,
        "share": _share(profit, float(days["profit"].sum())),
        "days": [
            {"day": f"{day:%Y-%m-%d}", "profit": cash, "perfect_profit": bound}
            for day, cash, bound in best.itertuples(index=False)
        ],
    }


def _year_range(
    days: pd.DataFrame, unearned: float, clocks: Sequence[Clock], seed: int
) -> dict[str, float] | None:
    """Percentiles of a year's profit, from resampled weeks. None if a snapshot is too short for that.

    Each snapshot is resampled by itself, and has draws in proportion to its length.
    """
    lengths, random, draws = list(map(years_in, clocks)), stream(seed, "resampled years"), []
    for clock, years in zip(clocks, lengths, strict=True):
        own = days[days["day"].dt.date.isin(clock.days())]
        if len(own) < resampling.LEAST_DAYS:
            return None
        cash = resampling.resampled_totals(own["profit"].to_numpy(), own["day"].iloc[0].weekday(), random)
        yearly = (cash - unearned * (years / sum(lengths))) / years
        draws.append(np.resize(yearly, round(len(yearly) * (years / min(lengths)))))
    totals = np.concatenate(draws)
    low, middle, high = np.quantile(totals, [0.1, 0.5, 0.9]).tolist()
    return {"p10": low, "p50": middle, "p90": high, "share_with_loss": float((totals < 0).mean())}


def _share(part: float, whole: float) -> float | None:
    """The part as a share of the whole. None where that would mislead: of a loss, or of nothing."""
    return part / whole if whole > 1e-6 else None
