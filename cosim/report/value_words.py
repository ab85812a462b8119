"""A valuation in words and small tables, for the terminal and the report alike."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from cosim.base.words import count_of
from cosim.base.years import NEARLY_A_YEAR
from cosim.report import grid, real_time
from cosim.report.page import number
from cosim.report.parts import Summary, Tile

HeaderAndRows = tuple[list[str], list[list[str]]]
EXCEEDED = {
    "p10": "P90: 9 years in 10 are above",
    "p50": "P50: the middle year",
    "p90": "P10: 1 year in 10 is above",
}
"""The summary has percentiles, which count from below. Lenders count from above."""


def rounded(amount: float, currency: str = "") -> str:
    """Money in a sentence, to three digits."""
    amount = float(f"{amount:.3g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(amount) >= size:
            return f"{amount / size:#.3g}".rstrip(".") + f" {word} {currency}".rstrip()
    return number(amount, currency)


def share(value: float | None) -> str:
    return number(None if value is None else 100 * value, "%", 0)


def per_year(summary: Summary) -> str:
    """What to call a yearly figure, which for a short period has been scaled up."""
    return "scaled to a year" if summary["period_years"] < NEARLY_A_YEAR else "a year"


def title(summary: Summary) -> str:
    return f"{summary['name']}, {_period(summary)}"


def sentence(summary: Summary) -> str:
    """The answer. It speaks of a year only if the period has one, and says what knowledge it rests on."""
    currency, years = summary["currency"], summary["period_years"]
    yearly = "_per_year" if years > 2 - NEARLY_A_YEAR else ""
    profit, bound = summary[f"profit{yearly}"], summary[f"perfect_profit{yearly}"]
    period = _period(summary)
    when = f"{'from' if ' to ' in period else 'in' if period.isdigit() or 'snapshots' in summary else 'on'} {period}"
    costs = (
        "fixed costs and upkeep" if summary.get("finance", {}).get("variable_cost_per_mwh") else "fixed costs"
    )
    text = (
        f"{_conditions(summary)}, {summary['name']} {'loses' if profit < 0 else 'earns'} "
        f"{rounded(abs(profit), currency)}{' a year' if yearly else ''} {when} before {costs}"
    )
    if profit != bound:
        text += (
            f", {share(profit / bound)} of the {rounded(bound)} that perfect forecasts would earn"
            if 0 < profit < bound
            else f", against {rounded(bound, currency)} with perfect forecasts"
        )
    if finance := summary.get("finance"):
        scaled = "scaled to a year, " if years < NEARLY_A_YEAR else ""
        if any(each["kind"] == "free_store" for each in summary["cautions"]):
            scaled += "without the first filling, "
        if finance.get("capacity_payment_per_kw_year") or any(
            finance.get(key) is not None for key in ("floor_per_year", "cap_per_year")
        ):
            scaled += "with its contracts, "
        if finance.get("years") == "in_order":
            scaled += "year by year, "
        verdict = "repays" if finance["npv"] >= 0 else "does not repay"
        investment, rate = rounded(finance["investment"], currency), 100 * finance["discount_rate"]
        text += f"; {scaled}that {verdict} an investment of {investment} at {rate:g} %"
        text += " real" * bool(finance.get("inflation")) + ", after tax" * bool(finance.get("tax_rate"))
    return text + "."


def tiles(summary: Summary) -> list[Tile]:
    currency, spread, best = summary["currency"], summary["year_range"], summary["best_days"]
    year = per_year(summary)
    found = [
        (f"Profit, {year}", rounded(summary["profit_per_year"], currency)),
        (f"Bound, {year}", rounded(summary["perfect_profit_per_year"], currency)),
    ]
    if spread:
        found.append(
            ("A year, from P90 to P10", " to ".join(rounded(spread[key], currency) for key in ("p10", "p90")))
        )
    if count := len(best["days"]):
        part = (
            rounded(best["profit"], currency)
            if best["share"] is None
            else f"{share(best['share'])} of the profit"
        )
        found.append((f"Cash of the best {count} days" if count > 1 else "Cash of the best day", part))
    for hindrance in summary.get("hindrances", ()):
        cost = rounded(hindrance["cost"] / summary["period_years"], currency)
        found.append((f"Cost of {hindrance['label'].lower()}, {year}", cost))
    return found + real_time.headline(summary) + grid.headline(summary)


def market_rows(summary: Summary) -> list[Tile]:
    """The profit of the period as the markets are added one by one. Empty if there is only one."""
    return [
        (each["label"], rounded(each["profit"], summary["currency"])) for each in summary.get("markets", ())
    ]


def year_label(year: Mapping[str, Any]) -> str:
    return str(year["year"]) + ("" if year["whole"] else f" (part: {count_of(year['days'], 'day')})")


def year_table(summary: Summary) -> HeaderAndRows:
    def row(label: str, figures: Mapping[str, Any], best: float | None) -> list[str]:
        amounts = (number(figures[key], digits=0) for key in ("profit", "perfect_profit"))
        return [label, *amounts, share(figures["share_of_perfect"]), share(best)]

    rows = [row(year_label(year), year, year["best_days_share"]) for year in summary["years"]]
    if len(rows) > 1:
        rows.append(row("All", summary, summary["best_days"]["share"]))
    return ["Year", f"Profit ({summary['currency']})", "Bound", "Kept", "Best 10 days"], rows


def finance_rows(finance: Mapping[str, Any], currency: str) -> list[Tile]:
    rates = [number(100 * rate, "%", 1) for rate in finance["rates_of_return"]]
    no_irr = f"several: {' and '.join(rates)}" if len(rates) > 1 else "none exists"
    inflation, after_tax = finance.get("inflation", 0), " after tax" * bool(finance.get("tax_rate"))
    is_flat = not finance.get("fade_per_year") and len(finance.get("operation", ())) <= 1
    break_even = finance["break_even_investment"]

    def payback(key: str) -> str:
        never = f"not in {finance['life_years']} years"
        return never if finance[key] is None else number(finance[key], "years", 1)

    def irr(key: str, otherwise: str) -> str:
        if (rate := finance[key]) is None:
            return otherwise
        real = number(100 * (rate - inflation) / (1 + inflation), "%", 1)
        return number(100 * rate, "%", 1) + (f" nominal, {real} real" if inflation else "")

    equity = []
    if finance.get("debt"):
        equity = [
            (f"Equity NPV{after_tax}", rounded(finance["equity_npv"], currency)),
            (f"Equity IRR{after_tax}", irr("equity_irr", "no single rate")),
            ("Least debt cover", number(finance["least_debt_cover"], digits=2)),
        ]
    real, whose = " real" * bool(inflation), "Project " * bool(equity)
    return [
        (
            f"Cash {'a year' if is_flat else 'in the first year'}, after upkeep",
            rounded(finance["cash_per_year"], currency) + real,
        ),
        (
            f"{whose}NPV{after_tax} at {100 * finance['discount_rate']:g} %{real} over {finance['life_years']} years",
            rounded(finance["npv"], currency),
        ),
        (f"{whose}IRR{after_tax}", irr("irr", no_irr)),
        *equity,
        ("LCOS", number(finance["lcos"], f"{currency}/MWh") + real * (finance["lcos"] is not None)),
        ("Payback", payback("payback_years")),
        ("Payback, discounted", payback("discounted_payback_years")),
        (
            "Break-even investment",
            rounded(break_even, currency) if break_even >= 0 else "none: it loses even if free",
        ),
    ]


def _conditions(summary: Summary) -> str:
    kinds = {caution["kind"] for caution in summary["cautions"]}
    knowledge = "without foresight"
    if "perfect_forecast" in kinds:
        knowledge = "with foresight that no operator has"
    elif "simulated_forecast" in kinds:
        knowledge = "with simulated forecast errors"
    if "order_not_allowed" in kinds and summary["bids"] == "blocks":
        knowledge += ", on blocks that the market does not allow"
    if {"day-ahead prices", "real-time prices"} & {*summary["synthetic_inputs"]}:
        return f"On synthetic prices and {knowledge}"
    return knowledge.capitalize()


def _period(summary: Summary) -> str:
    """By its first and last year if they are whole, and else by its first and last day. Snapshots are listed."""
    if "snapshots" in summary:
        *others, last = (each["name"] for each in summary["snapshots"])
        return f"{', '.join(others)} and {last}"
    if summary["years"] and all(year["whole"] for year in summary["years"]):
        ends = [str(summary["years"][each]["year"]) for each in (0, -1)]
    else:
        start, end = (datetime.fromisoformat(summary[key]) for key in ("start_utc", "end_utc"))
        zone = ZoneInfo(summary["zone"])
        ends = [f"{each.astimezone(zone):%Y-%m-%d}" for each in (start, end - timedelta(seconds=1))]
    return " to ".join(dict.fromkeys(ends))
