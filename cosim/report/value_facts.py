"""What a valuation valued, in a few lines for the top of its report."""

import tomllib
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from cosim.report import names, sheet
from cosim.report.parts import Summary, Tile
from cosim.results.value import ValueResult

MOST_FILES = 3
_FEES = {
    "consumed_per_mwh": "consumed",
    "generated_per_mwh": "generated",
    "gas_per_mwh": "of gas",
    "traded_per_mwh": "traded",
}


def facts(result: ValueResult) -> list[Tile]:
    summary, scenario = result.summary, tomllib.loads(result.scenario)
    return [
        ("Plant", _plant(summary)),
        ("Markets", _markets(summary)),
        ("Prices", _prices(summary, scenario)),
        ("Fuel", _fuel(summary, scenario["fuel"])),
        ("Fees", _fees(summary, scenario.get("fees", {}))),
    ]


def _plant(summary: Summary) -> str:
    base = f"Based on {summary['extends']}" if summary.get("extends") else ""
    size = sheet.in_a_line(summary["sheet"]) if "sheet" in summary else ""
    return (
        " ".join(f"{each.rstrip('.')}." for each in (summary["description"], base, size) if each)
        or summary["name"]
    )


def _markets(summary: Summary) -> str:
    energy = summary.get("real_time", {}).get("energy_accounts", ["day_ahead"])
    markets = [each["step"] for each in summary.get("markets", ())[1:]]
    first = names.label(energy[0] if len(energy) == 1 else "day_ahead")
    rules = f", under the rules '{summary['rules']}'" if "rules" in summary else ""
    bids = f" Day-ahead bids: {summary['bids']}." if "day_ahead" in energy else ""
    return f"{', '.join([first, *markets])}{rules}. Forecast: {summary['forecast']}.{bids}"


def _prices(summary: Summary, scenario: Mapping[str, Any]) -> str:
    files = [
        f"{names.label(key.split('.')[-2])}: {_files(summary, key)}{_part_read(scenario, key)}."
        for key in summary["inputs"]
        if key.startswith("markets.") and key.endswith("prices")
    ]
    made_up = [each for each in summary["synthetic_inputs"] if "prices" in each]
    return " ".join([*files, *(f"Synthetic {each}." for each in made_up)])


def _fuel(summary: Summary, fuel: Mapping[str, Any]) -> str:
    if summary["storage_only"] and "sheet" in summary and not summary["sheet"]["heat_rate"]:
        return "None."
    gas, co2 = (_amount(summary, "fuel", fuel, key) for key in ("gas_price", "co2_price"))
    return f"A MWh of gas {gas}, and a tonne of CO2 {co2}."


def _fees(summary: Summary, fees: Mapping[str, Any]) -> str:
    paid = [
        f"a MWh {words} {_amount(summary, 'fees', fees, key)}"
        for key, words in _FEES.items()
        if fees.get(key)
    ]
    return f"For {', '.join(paid)}." if paid else "None."


def _amount(summary: Summary, name: str, table: Mapping[str, Any], key: str) -> str:
    if isinstance(table[key], int | float):
        return f"at {table[key]:,.6g} {summary['currency']}"
    return f"as in {_files(summary, f'{name}.{key}')}"


def _files(summary: Summary, key: str) -> str:
    files = [PurePath(each).name for each in summary["inputs"].get(key, ())]
    if any(each.startswith("input-") and each.endswith(".parquet") for each in files):
        return "a series given in Python"
    return f"{len(files)} files, {files[0]} to {files[-1]}" if len(files) > MOST_FILES else ", ".join(files)


def _part_read(scenario: Mapping[str, Any], key: str) -> str:
    """The column and the rows that were chosen, in brackets. In a file of several hubs they say where the plant is."""
    source: Any = scenario
    for name in key.split("."):
        source = source.get(name) if isinstance(source, dict) else None
    if not isinstance(source, dict):
        return ""
    chosen = [source["column"]] if "column" in source else []
    chosen += [f"{column} = {value}" for column, value in source.get("where", {}).items()]
    return f" ({', '.join(chosen)})" if chosen else ""
