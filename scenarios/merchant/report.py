"""What a reader sees of a merchant plant's run."""

from components.caes.balances import HEAT_LOSSES
from cosim.report import overview, parts, real_time
from cosim.report.page import Section, number, percent
from cosim.report.parts import Summary, Tile
from cosim.results.run import Result
from scenarios import display, gap_display

_AHEAD = "Planned is what the optimizer expected from each day as it bid for it."
_IN_REAL_TIME = (
    "Planned is what each dispatch would have brought if the plant had followed it at once, and what any day-ahead "
    "orders were expected to bring."
)


def headline(summary: Summary) -> list[Tile]:
    def shown(key: str, unit: str = "") -> str:
        return number(summary[key], unit, digits=0 if abs(summary[key]) >= 10 else None)

    currency, rows = summary["currency"], parts.profit_tiles(summary)
    if _followed(summary):
        market = "real-time" if "real_time" in summary else "day-ahead"
        rows = [(f"Profit at {market} prices", number(summary["profit"], currency))]
    if summary["command"] == "run":
        undelivered = percent(summary["undelivered_mwh"], summary["scheduled_mwh"])
        rows.append(("Undelivered", f"{shown('undelivered_mwh', 'MWh')} ({undelivered})"))
    more = real_time.headline(summary)
    if "electrolyzer_h" in summary:
        more.append(
            ("Electrolyzer", f"{shown('electrolyzer_h', 'h')}, {shown('electrolyzer_starts')} starts")
        )
    if heat := summary.get("heat_mwh"):
        for label, keys in (
            ("stored / used", ("stored", "used")),
            ("lost: cooled / spilled / returned", HEAT_LOSSES),
        ):
            more.append((f"Heat {label}", " / ".join(number(heat[key], digits=0) for key in keys) + " MWh"))
    if reserve := summary.get("reserve"):
        up, down = (number(reserve[f"{name}_mwh"], digits=0) for name in ("up", "down"))
        more.append(("Reserve capacity sold", number(summary["cash"].get("reserve_capacity", 0), currency)))
        more.append(("Called up / down", f"{up} / {down} MWh"))
        qualified = display.wording(summary).of(", ".join(reserve["qualified"]))
        more.append(("Qualified for reserve", qualified or "no machine"))
    return [
        *rows,
        ("Generated / consumed", f"{shown('generated_mwh')} / {shown('consumed_mwh', 'MWh')}"),
        ("Discharging / charging", f"{shown('discharging_h')} / {shown('charging_h', 'h')}"),
        ("Discharging / charging starts", f"{shown('discharge_starts')} / {shown('charge_starts')}"),
        _cycles(summary["battery"]) if "battery" in summary else ("CO2", shown("co2_t", "t")),
        *more,
        *display.outage_tiles(summary),
    ]


def _cycles(battery: Summary) -> Tile:
    return "Full cycles", f"{number(battery['cycles'], digits=1)} ({battery['cycles_per_day']:.2f} a day)"


def sections(result: Result) -> list[Section]:
    return [
        *overview.by_month(result),
        *([] if _followed(result.summary) else _gap(result)),
        parts.cash_by_source(result, display.OPERATING_CASH, display.ACCOUNTS),
        *display.reserve_products(result.summary),
        *overview.day_by_hour(result, overview.power_price_and_store(result)),
        *hours(result),
    ]


def _gap(result: Result) -> list[Section]:
    summary = result.summary
    if "real_time" in summary:
        text, delivery = _IN_REAL_TIME, "Starts and ramps that take their time"
    else:
        text, delivery = _AHEAD, "The plant not doing just what was planned"
    text += " Intraday trades are planned at their own gates." * ("intraday" in summary)
    text += f" Limits hit: {summary.get('limits_hit', 0):,}."
    return gap_display.section(
        result, text, delivery + ", outages" * ("outages" in summary), display.ACCOUNTS
    )


def hours(result: Result) -> list[Section]:
    panels = display.price(result) | display.power(result) | display.store(result) | display.reserve(result)
    panels |= display.outages(result)
    return parts.with_cash(result, "Prices, dispatch and store", display.INTO_THE_GRID, panels)


def _followed(summary: Summary) -> bool:
    """Whether it followed another mosaik world's set-points, and so had no plans."""
    return "guest" in summary and not summary["guest"]["trades"]
