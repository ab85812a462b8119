"""What a reader sees of a multi-energy site's run, plan or sizing."""

from cosim.report import charts, names, overview, parts
from cosim.report.charts import Line
from cosim.report.page import Section, number, table
from cosim.report.parts import Summary, Tile
from cosim.results.run import Result
from scenarios import display, gap_display

ACCOUNTS = display.ACCOUNTS | {"levy": "Levy on purchases"}


def headline(summary: Summary) -> list[Tile]:
    currency, costs = summary["currency"], (summary["annual_cost"], summary["planned_annual_cost"])
    rows = parts.settled_and_planned(summary, "cost, as for a year", *costs)
    if "reference_annual_cost" in summary:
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
    return [
        *rows,
        ("Heat unmet / vented", f"{unmet} / {vented} MWh"),
        ("CO2", number(summary["co2_t"], "t")),
        parts.solver_tile(summary),
    ]


def sections(result: Result) -> list[Section]:
    summary = result.summary
    text = "Planned is what each day was expected to bring as it was bid for. It counts calls by their probability."
    annual = (
        "The annual cost is all this, scaled to a year, with the store's "
        f"{number(summary['annual_investment'], summary['currency'])} a year."
    )
    cash = parts.cash_by_source(result, annual, ACCOUNTS)
    store = overview.Map("Store (MWh)", result.timeseries["store_mwh"])
    maps = overview.day_by_hour(result, [*overview.power_price_and_store(result)[:2], store])
    return [
        *overview.by_month(result, "cash"),
        *gap_display.section(result, text, "Demand that was not as forecast", ACCOUNTS, "cash"),
        cash,
        *maps,
        _operation(result),
        *_typical_days(summary),
    ]


def _operation(result: Result) -> Section:
    summary, series = result.summary, result.timeseries
    panels = {
        **display.price(result),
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
        **display.reserve(result),
    }
    text = {
        "run": "What really happened.",
        "plan": "Calls count by their probability, and the store shows the level that no call can undercut.",
        "size": "Each day is shown as the typical day that stands for it. Calls count by their probability.",
    }[summary["command"]]
    return parts.over_time(result, "Operation", text, panels)


def _typical_days(summary: Summary) -> list[Section]:
    if "typical_days" not in summary:
        return []
    units = {"heat_demand": "MW", "electricity_demand": "MW", "day_ahead": f"{summary['currency']}/MWh"}
    rows = [
        (names.label(name), number(error, units.get(name, f"{summary['currency']}/MW/h"), 2))
        for name, error in summary["typical_day_rmse"].items()
    ]
    text = f"Typical days: {summary['typical_days']}. Their distance from the real ones:"
    return [Section("Typical days", text, [table(["Series", "RMSE"], rows)])]
