"""What a reader sees of a portfolio's run."""

from cosim.report import charts, overview, parts
from cosim.report.charts import Line
from cosim.report.page import Section, number
from cosim.report.parts import Summary, Tile
from cosim.results.run import Result
from scenarios import display, gap_display

ACCOUNTS = display.ACCOUNTS | {
    "gas": "Store: gas",
    "co2": "Store: CO2",
    "starts": "Store: starts",
    "thermal_fuel": "Thermal units: fuel",
    "thermal_starts": "Thermal units: starts",
    "curtailment": "Curtailment",
}
FORECAST_UNITS = display.FORECAST_UNITS | {"wind": "m/s", "pv": "W/m²"}


def headline(summary: Summary) -> list[Tile]:
    def mwh(*names: str) -> str:
        return " / ".join(number(summary[f"{name}_mwh"], digits=0) for name in names) + " MWh"

    sold = number(summary["cash"].get("reserve_capacity", 0), summary["currency"])
    return [
        *parts.profit_tiles(summary),
        *([("Reserve capacity sold", sold)] if "reserve" in summary else []),
        ("Thermal / wind / PV", mwh("thermal", "wind", "pv")),
        ("Store out / in / gas", mwh("store_generated", "consumed", "gas")),
        *display.outage_tiles(summary),
        parts.solver_tile(summary),
    ]


def sections(result: Result) -> list[Section]:
    text = (
        "Planned is what each day was expected to bring, over its scenarios, as it was bid for. "
        f"Limits hit: {result.summary.get('limits_hit', 0):,}."
    )
    gap = gap_display.section(
        result, text, "The weather, and assets not doing just what was planned", ACCOUNTS
    )
    cash = parts.cash_by_source(result, display.OPERATING_CASH, ACCOUNTS)
    maps = overview.day_by_hour(result, overview.power_price_and_store(result))
    return [*overview.by_month(result), *gap, cash, *maps, *hours(result)]


def hours(result: Result) -> list[Section]:
    series = result.timeseries
    panels = {
        **display.price(result),
        **display.power(result, "Portfolio (MW)"),
        "Thermal (MW)": [Line("Thermal", series["thermal_mw"], charts.RED)],
        "Farms (MW)": [
            Line("Wind", series["wind_mw"], charts.GREEN),
            Line("PV", series["pv_mw"], charts.ORANGE),
            Line("Curtailed", series["curtailed_mw"], charts.GREY),
        ],
        "Store (MW)": [Line("Store", series["store_mw"], filled=True)],
        **display.store(result),
        **display.reserve(result),
        **display.outages(result),
    }
    text = f"{display.INTO_THE_GRID} Each thermal unit has a column in timeseries.parquet."
    return parts.with_cash(result, "Prices and dispatch", text, panels)
