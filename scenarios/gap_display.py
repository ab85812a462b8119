"""The section of a price taker's report that tells why settled and planned cash differ."""

from collections.abc import Mapping

from cosim.report import parts
from cosim.report.page import Section, digits_for, number, table
from cosim.report.parts import Summary
from cosim.results.run import Result
from markets import gap

WIDER = 1.1
"""Draws that miss the forecast by this many times what the real prices do are named as a cause."""
_LABELS = {
    gap.DAY_AHEAD_PRICES: "Day-ahead prices, and which orders they accepted",
    gap.LEFT_IN_STORE: "Energy that stayed in store",
    gap.INTRADAY_PRICES: "Intraday prices",
    gap.RESERVE: "Reserve awards and calls",
    gap.FUEL_QUOTES: "Fuel prices that changed after the gate",
}


def section(
    result: Result, text: str, delivery: str, accounts: Mapping[str, str], what: str = "profit"
) -> list[Section]:
    """The section, with a row for each cause. `delivery` labels what lies between the sales and the meter here."""
    summary = result.summary
    if not (causes := summary.get("gap_by_cause")):  # A plan, or a run of an earlier release.
        return parts.gap(result, text, accounts, what)
    if gap.RESERVE in causes:
        delivery += ", and the running costs of calls"
    labels, digits = _LABELS | {gap.DELIVERY: delivery}, digits_for(list(causes.values()))
    rows = [(label, number(causes[key], digits=digits)) for key, label in labels.items() if key in causes]
    rows.append(("All", number(sum(causes.values()), digits=digits)))
    by_cause = table(["Cause", f"Settled less planned ({summary['currency']})"], rows)
    return parts.gap(result, text + _of_draws(summary), accounts, what, [by_cause])


def _of_draws(summary: Summary) -> str:
    """Sentences that compare the drawn prices with the real ones. Empty if none were drawn."""
    if not (errors := summary.get("price_error")):
        return ""
    text = (
        " Orders that depend on the price promise their mean over the drawn prices for which they were chosen, and "
        "that flatters them. The draws lay "
        f"{number(errors['drawn'], digits=1)} {summary['currency']}/MWh from the forecast, and the real prices "
        f"{number(errors['real'], digits=1)} (root mean square)."
    )
    if errors["drawn"] > WIDER * errors["real"]:
        text += " Such orders gain from wide swings, so draws that are too wide promise too much."
    if gap.LEFT_IN_STORE in summary["gap_by_cause"]:
        text += " Energy that a day was expected to sell, and did not, stays in store and is promised again."
    return text
