"""What a reader sees of a merchant plant's run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cosim.report import charts
from cosim.report.charts import Line
from cosim.report.page import Section, number, percent, table

if TYPE_CHECKING:
    from cosim.results import Result

ACCOUNTS = {
    "day_ahead": "Day-ahead",
    "reserve_capacity": "Reserve capacity",
    "reserve_energy": "Reserve energy",
    "reserve_penalty": "Reserve penalties",
    "imbalance": "Imbalance",
    "gas": "Gas",
    "co2": "CO2",
    "starts": "Starts",
}


def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    def shown(key: str, unit: str = "") -> str:
        return number(summary[key], unit, digits=0 if abs(summary[key]) >= 10 else None)

    currency, gap = summary["currency"], summary["profit"] - summary["planned_profit"]
    rows = [("Planned profit", shown("planned_profit", currency))]
    if summary["command"] == "run":
        undelivered = percent(summary["undelivered_mwh"], summary["scheduled_mwh"])
        rows = [
            ("Settled profit", shown("profit", currency)),
            *rows,
            (
                "Settled less planned",
                f"{number(gap, currency)} ({percent(gap, summary['planned_profit'], True)})",
            ),
            ("Undelivered", f"{shown('undelivered_mwh', 'MWh')} ({undelivered})"),
        ]
    more = []
    if "electrolyzer_h" in summary:
        more.append(
            ("Electrolyzer", f"{shown('electrolyzer_h', 'h')}, {shown('electrolyzer_starts')} starts")
        )
    if reserve := summary.get("reserve"):
        up, down = (number(reserve[f"{name}_mwh"], digits=0) for name in ("up", "down"))
        more.append(("Reserve capacity sold", number(summary["cash"].get("reserve_capacity", 0), currency)))
        more.append(("Called up / down", f"{up} / {down} MWh"))
        more.append(("Qualified for reserve", ", ".join(reserve["qualified"]) or "no machine starts in time"))
    return [
        *rows,
        ("Generated / consumed", f"{shown('generated_mwh')} / {shown('consumed_mwh', 'MWh')}"),
        ("Discharging / charging", f"{shown('discharging_h')} / {shown('charging_h', 'h')}"),
        ("Expander / compressor starts", f"{shown('discharge_starts')} / {shown('charge_starts')}"),
        ("CO2", shown("co2_t", "t")),
        *more,
    ]


def sections(result: "Result") -> list[Section]:
    gap = [_gap(result)] if result.summary["command"] == "run" else []
    return [*gap, _operation(result), _cash(result)]


def _accounts(summary: Mapping[str, Any]) -> list[tuple[str, float, float]]:
    """Each account in use, with its planned and its settled cash."""
    planned, settled = summary["planned_cash"], summary["cash"]
    return [
        (label, planned.get(name, 0.0), settled.get(name, 0.0))
        for name, label in ACCOUNTS.items()
        if name in planned or name in settled
    ]


def _gap(result: "Result") -> Section:
    summary, series = result.summary, result.timeseries
    currency = summary["currency"]
    lines = [
        Line("Planned", series["planned_cash"].cumsum(), charts.ORANGE),
        Line("Settled", series["cash"].cumsum(), charts.BLUE),
    ]
    rows = [*_accounts(summary), ("Profit", summary["planned_profit"], summary["profit"])]
    return Section(
        "Settled against planned profit",
        "Planned is what the optimizer expected from each day as it bid for it. A difference under Day-ahead comes "
        "from wrong forecasts and rejected bids. Under Reserve it also comes from "
        "calls that were not as expected. The others come from the plant not doing what was sold. "
        f"Limits hit: {summary['limits_hit']:,}.",
        [
            charts.timeline(series["time_utc"], summary["zone"], {f"Profit so far ({currency})": lines}, 200),
            table(
                [currency, "Planned", "Settled", "Difference"],
                [
                    (label, number(planned), number(settled), number(settled - planned))
                    for label, planned, settled in rows
                ],
            ),
        ],
    )


def _operation(result: "Result") -> Section:
    summary, series = result.summary, result.timeseries
    power = [
        Line("Sold", series["scheduled_mw"], charts.ORANGE),
        Line("Delivered", series["power_mw"], filled=True),
    ]
    panels = {
        f"Price ({summary['currency']}/MWh)": [
            Line("Day-ahead price", series["day_ahead_price"], charts.GREY)
        ],
        "Power (MW)": power if summary["command"] == "run" else power[:1],
    }
    if "cavern_pressure_bar" in series:
        panels["Cavern (bar)"] = [Line("Pressure", series["cavern_pressure_bar"], charts.GREEN, held=False)]
        panels["Cavern (K)"] = [Line("Temperature", series["cavern_temperature_k"], charts.RED, held=False)]
    else:
        panels["Fill (%)"] = [Line("Fill", 100 * series["fill"], charts.GREEN, held=False)]
    if "tank_mwh" in series:
        panels["Hydrogen (MWh)"] = [Line("Hydrogen", series["tank_mwh"], charts.PURPLE, held=False)]
    if "called_mw" in series:
        panels["Reserve (MW)"] = [
            Line("Reserve up", series["reserve_up_mw"], charts.GREEN),
            Line("Reserve down", -series["reserve_down_mw"], charts.PURPLE),
            Line("Called", series["called_mw"], charts.RED, filled=True),
        ]
    text = "Drag across any panel to zoom them all; double-click to go back. Power into the grid is positive."
    return Section(
        "Prices, dispatch and store", text, [charts.timeline(series["time_utc"], summary["zone"], panels)]
    )


def _cash(result: "Result") -> Section:
    summary = result.summary
    sales, purchases = summary["day_ahead_sales"], summary["day_ahead_purchases"]
    others = [(label, settled) for label, _, settled in _accounts(summary) if label != ACCOUNTS["day_ahead"]]
    chart = charts.waterfall(
        ("Day-ahead sales", sales),
        [("Day-ahead purchases", purchases), *others],
        "Profit",
        summary["currency"],
    )
    return Section(
        "Cash by source", "Each entry is in ledger.parquet. Investment and fixed costs are left out.", [chart]
    )
