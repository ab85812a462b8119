"""What a valuation's report says of the investment: the figures, their terms, and the cash flow by year."""

import pandas as pd

from cosim.base.words import count_of
from cosim.base.years import NEARLY_A_YEAR
from cosim.report import charts
from cosim.report.page import Html, Section, folded, number, table
from cosim.report.parts import Summary
from cosim.report.value_words import finance_rows
from cosim.results.cash_flow import Appraised
from cosim.results.value import ValueResult
from cosim.scenario.finance import Finance

_COLUMNS = {
    "Market profit": ["market_profit"],
    "Contracts": ["floor_and_cap", "capacity_payment"],
    "Upkeep": ["upkeep"],
    "Investment": ["investment", "decommissioning"],
    "Tax": ["tax"],
    "Project": ["project"],
    "Loan, after tax": ["borrowed", "debt_service", "tax_saved"],
}
"""The cash flow in brief. The workbook has all of it."""
_COLOURS = {"simulated": charts.BLUE, "interpolated": "#9dbfe0", "held": charts.GREY}


def sections(result: ValueResult) -> list[Section]:
    summary = result.summary
    if "finance" not in summary:
        text = (
            "For NPV, IRR, LCOS, payback and the investment that would break even, give the scenario a [finance] "
            "table with investment, fixed_cost_per_year, discount_rate and life_years."
        )
        return [Section("Does it pay?", text, [])]
    appraised, currency = Appraised.of(summary), summary["currency"]
    text = (
        f"{years_in_words(summary, appraised)} {_terms(appraised.finance, currency)} LCOS is all discounted costs "
        "before tax, charging and fuel included, over the discounted MWh generated. The break-even investment is the "
        "one that makes the project's NPV zero."
    )
    own, bound = (finance_rows(summary[key], currency) for key in ("finance", "perfect_finance"))
    rows = [[label, mine, other] for (label, mine), (_, other) in zip(own, bound, strict=True)]
    figures = table(["", "Result", "With perfect forecasts"], rows, words=True)
    return [Section("Does it pay?", text, [figures]), _cash_flow(result.cash_flow, appraised, currency)]


def years_in_words(summary: Summary, appraised: Appraised) -> str:
    """Which profit each year of the plant's life is given."""
    life, first = appraised.finance.life_years, appraised.first_year
    if first is None:
        short = summary["period_years"] < NEARLY_A_YEAR
        year = "The period, scaled to a year," if short else "The period's mean year"
        return f"{year} is repeated {life} times."
    origins = [appraised.origin(age) for age in range(1, life + 1)]
    counts = [f"{origins.count(name)} {name}" for name in _COLOURS if name in origins]
    held = f" The held years repeat {first + max(appraised.life) - 1}." if "held" in origins else ""
    return f"The plant earns from {first} to {first + life - 1}. Of those years: {', '.join(counts)}.{held}"


def _terms(finance: Finance, currency: str) -> str:
    def listed(amounts: dict[str, float | None]) -> str:
        return ", ".join(
            words.format(number(each, currency)) for words, each in amounts.items() if each is not None
        )

    building = finance.construction_years
    when = f"over {count_of(building, 'year')} of construction" if building else "at the start"
    costs = {
        "{} " + when: finance.investment,
        "{} a year": finance.fixed_cost_per_year,
        "{} for each MWh generated": finance.variable_cost_per_mwh,
        "{} at the end": finance.decommissioning_cost,
    }
    contracts = {
        "{} a year for each kW": finance.capacity_payment_per_kw_year or None,
        "a floor of {} a year": finance.floor_per_year,
        "a cap of {} a year": finance.cap_per_year,
    }
    found = [f"The costs are {listed({words: each or None for words, each in costs.items()}) or 'nil'}."]
    if agreed := listed(contracts):
        found.append(f"The contracts are {agreed}.")
    if finance.fade_per_year:
        found.append(
            f"Each year loses {100 * finance.fade_per_year:g} % of the first year's profit and energy."
        )
    if finance.tax_rate:
        found.append(
            f"Tax is {100 * finance.tax_rate:g} %, with depreciation over {finance.depreciation_years} years."
        )
    if debt := finance.debt:
        found.append(
            f"{100 * debt.share:g} % is borrowed at {100 * debt.rate:g} % nominal for {debt.years} years."
        )
    terms = {
        "tax": finance.tax_rate,
        "inflation": finance.inflation,
        "debt": debt,
        "ageing": finance.fade_per_year,
    }
    if absent := [name for name, term in terms.items() if not term]:
        found.append(f"There is no {' or '.join(filter(None, [', '.join(absent[:-1]), absent[-1]]))}.")
    if finance.inflation:
        found.append(
            f"Prices and these amounts are real, in the money of the project's first year, and rise by "
            f"{100 * finance.inflation:g} % a year after it. The cash flow is nominal, and is discounted at "
            f"{100 * finance.nominal_discount_rate:.4g} %, which is {100 * finance.discount_rate:g} % real."
        )
    return " ".join(found)


def _cash_flow(flows: pd.DataFrame, appraised: Appraised, currency: str) -> Section:
    finance = appraised.finance
    money = "nominal" if finance.inflation else "real"
    text = (
        f"In {money} terms. Each amount falls at the end of its year, and NPV and payback count from the project's "
        "start, which is the first row. value.xlsx has all of it as formulas."
    )
    offset = 0 if appraised.first_year is None else appraised.first_year - finance.construction_years - 1
    years = (flows["year"] + offset).tolist()
    amounts = {label: flows[parts].sum(axis=1) for label, parts in _COLUMNS.items()}
    amounts = {label: each for label, each in amounts.items() if each.any()}
    amounts |= {"Equity": flows["equity"]} if finance.debt else {}
    cells = {"End of": list(map(str, years)), "Profit is": flows["origin"].tolist()}
    cells |= {label: [number(each / 1000, digits=0) for each in column] for label, column in amounts.items()}
    if finance.debt:
        cells["Debt cover"] = [number(each, digits=2).replace("n/a", "") for each in flows["debt_cover"]]
    rows = folded(f"Each year (thousand {currency})", table(list(cells), zip(*cells.values(), strict=True)))
    return Section("Cash flow by year", text, [_chart(flows, years, f"{currency}, {money}", finance), rows])


def _chart(flows: pd.DataFrame, years: list[int], unit: str, finance: Finance) -> Html:
    """The years of operation: market profit by where it comes from, and what is left of it."""
    running = flows.assign(year=years).iloc[finance.construction_years + 1 :]
    data = [
        {
            "type": "bar",
            "width": 0.8,
            "name": f"Market profit: {origin}",
            "x": own["year"].tolist(),
            "y": own["market_profit"].tolist(),
            "marker": {"color": _COLOURS.get(str(origin), charts.BLUE)},
        }
        for origin, own in running.groupby("origin", sort=False)
    ]
    lines = {"project": charts.ORANGE} | ({"equity": charts.RED} if finance.debt else {})
    for name, colour in lines.items():
        line = {"mode": "lines", "name": f"Cash to the {name}", "line": {"color": colour}}
        data.append(line | {"x": running["year"].tolist(), "y": running[name].tolist()})
    return charts.figure(data, 320, barmode="overlay", xaxis=charts.axis("Year"), yaxis=charts.axis(unit))
