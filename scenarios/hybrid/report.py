"""What a reader sees of a portfolio's run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cosim.report import charts
from cosim.report.charts import Line
from cosim.report.page import Section, number, table
from scenarios.merchant import report as merchant

if TYPE_CHECKING:
    from cosim.results import Result

ACCOUNTS = merchant.ACCOUNTS | {
    "gas": "Store: gas",
    "co2": "Store: CO2",
    "starts": "Store: starts",
    "thermal_fuel": "Thermal units: fuel",
    "thermal_starts": "Thermal units: starts",
    "curtailment": "Curtailment",
}


def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    def mwh(*names: str) -> str:
        return " / ".join(number(summary[f"{name}_mwh"], digits=0) for name in names) + " MWh"

    gap = summary["largest_gap"]
    return [
        *(row for row in merchant.headline(summary) if row[0].startswith(("Settled", "Planned", "Reserve"))),
        ("Thermal / wind / PV", mwh("thermal", "wind", "pv")),
        ("Store out / in / gas", mwh("store_generated", "consumed", "gas")),
        ("Solves / largest gap", f"{summary['solves']} / {'n/a' if gap is None else f'{gap:.3%}'}"),
    ]


def sections(result: "Result") -> list[Section]:
    return [_cash(result), _operation(result)]


def _cash(result: "Result") -> Section:
    summary = result.summary
    planned = summary["planned_cash"] | {"profit": summary["planned_profit"]}
    settled = summary["cash"] | {"profit": summary["profit"]}
    rows = [
        (label, planned.get(name, 0.0), settled.get(name, 0.0))
        for name, label in (ACCOUNTS | {"profit": "Profit"}).items()
        if name in planned or name in settled
    ]
    steps = [(label, amount) for label, _, amount in rows[:-1]] or [(ACCOUNTS["day_ahead"], 0.0)]
    chart = charts.waterfall(steps[0], steps[1:], "Profit", summary["currency"])
    if summary["command"] != "run":
        return Section("Cash by source", "Investment and fixed costs are left out.", [chart])
    return Section(
        "Settled against planned profit",
        "Planned is what each day was expected to bring, over its scenarios, as it was bid for. Wrong price forecasts "
        "show under Day-ahead. Wrong weather forecasts, and a store that cannot do what was sold, show under "
        f"Imbalance. Limits hit: {summary['limits_hit']:,}.",
        [
            table(
                [summary["currency"], "Planned", "Settled", "Difference"],
                [(label, *map(number, (hoped, got, got - hoped))) for label, hoped, got in rows],
            ),
            chart,
        ],
    )


def _operation(result: "Result") -> Section:
    series, summary = result.timeseries, result.summary

    def line(label: str, name: str, colour: str) -> Line:
        return Line(label, series[f"{name}_mw"], colour)

    panels = {
        f"Price ({summary['currency']}/MWh)": [Line("Price", series["day_ahead_price"], charts.GREY)],
        "Portfolio (MW)": [line("Sold", "scheduled", charts.ORANGE), line("Delivered", "power", charts.BLUE)],
        "Thermal (MW)": [line("Thermal", "thermal", charts.RED)],
        "Farms (MW)": [
            line("Wind", "wind", charts.GREEN),
            line("PV", "pv", "#c9b400"),
            line("Curtailed", "curtailed", charts.GREY),
        ],
        "Store (MW)": [Line("Store", series["store_mw"], filled=True)],
        "Fill (%)": [Line("Fill", 100 * series["fill"], charts.GREEN, held=False)],
    }
    if "called_mw" in series:
        panels["Reserve (MW)"] = [
            line("Reserve up", "reserve_up", charts.PURPLE),
            Line("Reserve down", -series["reserve_down_mw"], "#1b9aaa"),
            line("Called", "called", charts.RED),
        ]
    chart = charts.timeline(series["time_utc"], summary["zone"], panels)
    return Section("Prices and dispatch", "Each thermal unit has a column in timeseries.parquet.", [chart])
