"""Reads the orders that an agent gives as rows of the table of orders."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

import pandas as pd

from cosim.base.clock import stamp
from cosim.base.errors import InputError, did_you_mean
from cosim.base.wording import Wording
from markets.brokering import AgentOrder, Broker, Gate
from markets.orders import OrderRow

WHOLE = ("order", "group", "parent")
KNOWN = {*AgentOrder._fields[1:], *OrderRow._fields}
"""The table's other columns, such as `accepted_mw`, are passed over."""


def read_rows(
    rows: Sequence[Mapping[str, Any]], gates: Mapping[Broker, Gate], wording: Wording
) -> dict[Broker, list[AgentOrder]]:
    """The orders for each of the gates that are open."""
    brokers = {each.market: each for each in gates}
    orders: dict[Broker, list[AgentOrder]] = {each: [] for each in gates}
    for place, row in enumerate(rows):
        try:
            if not isinstance(row, Mapping):
                raise InputError(f"should be a dict such as {{'power_mw': 50}}, not {row!r}")
            given = {key: value for key, value in row.items() if not _is_empty(key, value)}
            broker = _broker(given, brokers)
            order = _order(given, gates[broker])
            order = order._replace(machine=wording.taken_back(order.machine))
            if reason := broker.check(order):
                raise InputError(f"{broker.market}: {wording.of(reason)}")
        except InputError as error:
            raise InputError(f"Order {place}: {str(error).rstrip('.')}.") from None
        orders[broker].append(order)
    return orders


def _is_empty(key: str, value: Any) -> bool:
    """Whether a cell is left out, for which a table has NaN. In `power_mw`, that is a fault instead."""
    return key != "power_mw" and pd.api.types.is_scalar(value) and bool(pd.isna(value))


def _broker(row: Mapping[str, Any], brokers: Mapping[str, Broker]) -> Broker:
    if unknown := next((key for key in row if key not in KNOWN), None):
        raise InputError(f"an order has no '{unknown}'. {did_you_mean(str(unknown), KNOWN)}".strip())
    if "market" not in row and len(brokers) == 1:
        return next(iter(brokers.values()))
    if row.get("market") not in brokers:
        raise InputError(f"market: should be one whose gate is now, which is {' or '.join(brokers)}")
    return brokers[row["market"]]


def _order(row: Mapping[str, Any], gate: Gate) -> AgentOrder:
    terms: dict[str, Any] = {"machine": row.get("machine")}
    for key in (each for each in AgentOrder._fields[1:] if each in row and each != "machine"):
        value = row[key]
        if not isinstance(value, Real) or not math.isfinite(value) or (key in WHOLE and value % 1):
            raise InputError(f"{key}: should be a {'whole ' * (key in WHOLE)}number, not {value!r}")
        terms[key] = int(float(value)) if key in WHOLE else float(value)
    if not terms.keys() & {"power_mw", "load_mw", "energy_price"}:
        raise InputError("it needs a power_mw")
    if terms.get("load_mw", 0.0) < 0:
        raise InputError("load_mw: is what the load draws, so it cannot be negative")
    return AgentOrder(_delivery(row.get("delivery_utc"), gate), **terms)


def _delivery(given: Any, gate: Gate) -> int:
    starts = gate.edges[:-1]
    if given is None and len(starts) == 1:
        return starts[0]
    if not isinstance(given, datetime) or given.tzinfo is None or given.timestamp() not in starts:
        products = " to ".join(dict.fromkeys([stamp(starts[0]), stamp(starts[-1])]))
        raise InputError(
            f"delivery_utc: should be the start of one of this gate's products ({products}), as a time with its "
            f"zone, not {given!r}"
        )
    return int(given.timestamp())
