"""Units, as headers spell them, and their conversion to MW and MWh."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from cosim.base.arrays import Floats
from cosim.base.errors import InputError
from cosim.series.source import Quantity, option
from cosim.series.tables.table import fold

Per = Literal["MWh", "MW/h", "MW/block", "MW"]

_CODES = "eur usd gbp chf dkk nok sek pln czk huf ron bgn aud cad nzd jpy cny inr brl"
_MONEY: dict[str, tuple[str | None, float]] = {
    **{code: (code.upper(), 1.0) for code in _CODES.split()},
    "€": ("EUR", 1.0),
    "euro": ("EUR", 1.0),
    "euros": ("EUR", 1.0),
    "£": ("GBP", 1.0),
    "$": ("USD", 1.0),
    "us$": ("USD", 1.0),
    "a$": ("AUD", 1.0),
    "c$": ("CAD", 1.0),
    **dict.fromkeys(("ct", "cts", "€ct", "€c", "c€", "eurct", "eurocent", "eurocents"), ("EUR", 0.01)),
    **dict.fromkeys(("c", "¢", "cent", "cents", "snt", "øre", "öre", "ore"), (None, 0.01)),
    "p": ("GBP", 0.01),
    "pence": ("GBP", 0.01),
    "rp": ("CHF", 0.01),
    "currency": (None, 1.0),
    "kr": (None, 1.0),
}
_PREFIX = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_ALONE = r"(?<![^\W\d_]){}(?![^\W\d_])"
_ANY_MONEY = "|".join(re.escape(name) for name in sorted(_MONEY, key=len, reverse=True))
_PRICE = re.compile(
    rf"(?:(?<![^\W\d_])|(?=[€$£]))(?P<money>{_ANY_MONEY})(?P<by>\.?\s*(?:/|per|pro|je)?\s*\(?)"
    r"(?P<prefix>[kmg])w(?P<hours>h(?:r|e|el)?)?"
    r"(?:\)?\s*(?:/|per|pro|and|\*|·|-)?\s*(?P<time>h|hr|hour|block))?(?![^\W\d_])"
)
_AMOUNT = re.compile(
    r"(?P<per>(?:/|\bper)\s*)?" + _ALONE.format(r"(?:(?P<prefix>[kmg])|(?<=[(\[]))w(?P<hours>h)?(?:el|e)?")
)
_CURRENCY = re.compile(_ALONE.format(f"(?:{'|'.join(_CODES.split())}|euros?)") + "|[€$£]")


@dataclass(frozen=True)
class Unit:
    kind: Literal["price", "amount", "money"]
    """Money per something, an amount of power or energy, or a currency alone."""
    per: Per | None = None
    factor: float = 1.0
    """What turns a value into whole currency units, MW and MWh."""
    currency: str | None = None

    def __str__(self) -> str:
        if self.kind == "price":
            return f"{self.currency}/{self.per}" if self.currency else f"per {self.per}"
        return self.per or self.currency or ""

    def suits(self, quantity: Quantity) -> bool:
        if quantity == "power":
            return self.kind == "amount"
        if quantity == "price":
            return self.kind == "money" or (self.kind == "price" and self.per == "MWh")
        return quantity == "any" or self.kind != "amount"


def find_unit(text: str) -> Unit | None:
    """The first unit in a header such as `Price [ct/kWh]` or `price_eur_mwh`."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z]{3}\b)", " ", text[:300])).replace("_", " ")  # as in PriceEUR
    for price in _PRICE.finditer(text):
        if price["money"] in ("p", "c") and not price["by"].strip(" ("):
            continue  # `p_mw` is a power, not pence per MW
        currency, share = _MONEY[price["money"]]
        per: Per = "MWh" if price["hours"] else "MW"
        if price["time"] and not price["hours"]:
            per = "MW/block" if price["time"] == "block" else "MW/h"
        return Unit("price", per, share / _PREFIX[price["prefix"]], currency or _currency(text))
    if amount := _AMOUNT.search(text):
        per, size = "MWh" if amount["hours"] else "MW", _PREFIX[amount["prefix"] or ""]
        if amount["per"] or re.search(r"price|preis", text):
            return Unit("price", per, 1 / size, _currency(text))
        return Unit("amount", per, size)
    return Unit("money", currency=code) if (code := _currency(text)) else None


def is_unit(text: str) -> bool:
    """Whether a text is a unit and nothing else."""
    text = fold(text).replace("_", " ").strip("[]() ")
    return any(pattern.fullmatch(text) for pattern in (_PRICE, _AMOUNT, _CURRENCY))


def _currency(text: str) -> str | None:
    return _MONEY[found[0]][0] if (found := _CURRENCY.search(text)) else None


def stated_unit(text: str) -> Unit:
    """The unit that the user's option names."""
    unit = find_unit(f"[{text}]")
    if unit is None or not (is_unit(text) or fold(text) in ("w", "wh")):
        raise InputError(
            f"'{text}' is not a unit that {option('unit')} knows. Examples: 'EUR/MWh', 'ct/kWh', "
            "'EUR/MW/h', 'EUR/MW/block', 'MW', 'kW', 'MWh'."
        )
    return unit


def convert(
    values: Floats, hours: Floats, unit: Unit | None, quantity: Quantity, subject: str
) -> tuple[Floats, Unit | None]:
    """Values in the unit of their quantity. Values without a unit are taken to be in it already."""
    if unit is None:
        return values, None
    if not unit.suits(quantity):
        wanted = {"price": "a price per MWh", "capacity_price": "a price per MW and hour", "power": "power"}
        raise InputError(
            f"{subject} is in {unit}, but {wanted[quantity]} is needed. Choose another with "
            f"{option('column')}, or set {option('unit')} if the file's unit is wrong."
        )
    values, unit = values * unit.factor, replace(unit, factor=1.0)
    if quantity == "power" and unit.per == "MWh":
        return values / hours, replace(unit, per="MW")
    if quantity == "capacity_price" and unit.kind == "price":
        if unit.per == "MW" and (hours != 1).any():
            money = unit.currency or "EUR"
            raise InputError(
                f"{subject} is in {unit}, which can mean for each hour or for the whole block. "
                f"Set {option('unit')} to '{money}/MW/h' or '{money}/MW/block'."
            )
        return values / hours if unit.per == "MW/block" else values, replace(unit, per="MW/h")
    return values, unit
