"""What a reader sees of a multi-energy site's run, plan or sizing."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cosim.report import charts
from cosim.report.charts import Line
from cosim.report.page import Section, number, percent, table
from scenarios.merchant.report import ACCOUNTS

if TYPE_CHECKING:
    from cosim.results import Result


def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    currency, cost, hoped = summary["currency"], summary["annual_cost"], summary["planned_annual_cost"]
    rows = [("Planned cost, as for a year", number(hoped, currency))]
    if summary["command"] == "run":
        difference = f"{number(cost - hoped, currency)} ({percent(cost - hoped, hoped, True)})"
        rows = [
            ("Settled cost, as for a year", number(cost, currency)),
            *rows,
            ("Settled less planned", difference),
        ]
    elif "reference_annual_cost" in summary:
        rows = [
            ("With no store and no reserve", number(summary["reference_annual_cost"], currency)),
            ("Saving", number(summary["saving_percent"], "%", 1)),
        ]
    if reserve := summary.get("reserve"):
        up, down = (number(reserve[f"mean_{name}_mw"], digits=1) for name in ("up", "down"))
        rows.append(("Mean reserve up / down", f"{up} / {down} MW"))
        if summary["command"] == "run":
            called, missing = reserve["up_mwh"] + reserve["down_mwh"], summary["undelivered_reserve_mwh"]
            rows.append(
                ("Called / not delivered", f"{number(called, digits=1)} / {number(missing, 'MWh', 1)}")
            )
    unmet, vented = (number(summary[f"{name}_heat_mwh"], digits=1) for name in ("unmet", "vented"))
    gap = summary["largest_gap"]
    return [
        *rows,
        ("Heat unmet / vented", f"{unmet} / {vented} MWh"),
        ("CO2", number(summary["co2_t"], "t")),
        ("Solver's largest gap", number(None if gap is None else 100 * gap, "%", 2)),
    ]


def sections(result: "Result") -> list[Section]:
    return [_operation(result), _cash(result.summary), *_typical_days(result.summary)]


def _operation(result: "Result") -> Section:
    summary, series = result.summary, result.timeseries
    panels = {
        f"Price ({summary['currency']}/MWh)": [
            Line("Day-ahead price", series["day_ahead_price"], charts.GREY)
        ],
        "Electricity (MW)": [
            Line("Demand", series["electricity_demand_mw"], charts.GREY),
            Line("CHP units", series["generated_mw"], charts.ORANGE),
            Line("Into the grid", series["power_mw"], filled=True),
        ],
        "Heat (MW)": [
            Line("Heat demand", series["heat_demand_mw"], charts.GREY),
            Line("CHP heat", series["chp_heat_mw"], charts.ORANGE),
            Line("Boilers", series["boiler_heat_mw"], charts.RED),
            Line("Vented", series["vented_mw"], charts.PURPLE, filled=True),
        ],
        "Store (MWh)": [Line("Store", series["store_mwh"], charts.GREEN, held=False)],
    }
    if "reserve" in summary:
        panels["Reserve (MW)"] = [
            Line("Reserve up", series["reserve_up_mw"], charts.GREEN),
            Line("Reserve down", -series["reserve_down_mw"], charts.PURPLE),
            Line("Called", series["called_mw"], charts.RED, filled=True),
        ]
    text = {
        "run": "What really happened.",
        "plan": "Calls count by their probability, and the store shows the level that no call can undercut.",
        "size": "Each day is shown as the typical day that stands for it. Calls count by their probability.",
    }[summary["command"]]
    return Section("Operation", text, [charts.timeline(series["time_utc"], summary["zone"], panels)])


def _cash(summary: Mapping[str, Any]) -> Section:
    planned, settled = summary["planned_cash"], summary["cash"]
    rows = [
        (label, planned.get(name, 0.0), settled.get(name, 0.0))
        for name, label in (ACCOUNTS | {"levy": "Levy on purchases"}).items()
        if name in planned or name in settled
    ]
    rows.append(("All", summary["planned_profit"], summary["profit"]))
    columns = 4 if summary["command"] == "run" else 2
    header = [summary["currency"], "Planned", "Settled", "Difference"][:columns]
    cells = [[label, *(number(each, digits=0) for each in (a, b, b - a))][:columns] for label, a, b in rows]
    text = (
        "Money received in the period. The annual cost is this, scaled to 365 days, with the store's "
        f"{number(summary['annual_investment'], summary['currency'])} a year. A plan counts calls by their "
        "probability, so Reserve energy and Gas differ by chance."
    )
    return Section("Cash by source", text, [table(header, cells)])


def _typical_days(summary: Mapping[str, Any]) -> list[Section]:
    if "typical_days" not in summary:
        return []
    rows = [(name, number(error, digits=2)) for name, error in summary["typical_day_rmse"].items()]
    text = (
        f"Typical days: {summary['typical_days']}. Their distance from the real ones, in each series' unit:"
    )
    return [Section("Typical days", text, [table(["Series", "RMSE"], rows)])]
