"""The units in which gas and emission allowances are quoted, such as p/therm, USD/MMBtu and EUR/t."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cosim.base.errors import InputError
from cosim.series.source import option
from cosim.series.tables.table import fold
from cosim.series.values.money import WRITTEN_WITH, money_in, money_of
from cosim.series.values.units import find_unit

BASE = {"gas": "MWh", "co2": "tonne"}
MWH_PER_MMBTU = 0.29307107
"""Of the International Table Btu, which is 1,055.05585 J."""


class _Size(NamedTuple):
    spelling: str
    size: float
    """In MWh or tonnes."""


_SIZES = {
    "gas": {
        "MWh": _Size(r"mwh(?:[ -]?(?:th|hs|hi|lhv|hhv|gcv|ncv))?", 1.0),
        "kWh": _Size(r"kwh", 1e-3),
        "MMBtu": _Size(r"mm ?btu|million btu|dth|dekatherms?", MWH_PER_MMBTU),
        "therm": _Size(r"therms?|thm|th", MWH_PER_MMBTU / 10),
        "GJ": _Size(r"gj|gigajoules?", 1 / 3.6),
    },
    "co2": {
        "short ton": _Size(r"short tons?", 0.90718474),
        "t": _Size(r"(?:metric )?(?:tonnes?|tons?|t)(?: ?co[2₂](?:[ -]?eq?)?)?|euas?|allowances?", 1.0),
        "kg": _Size(r"kg(?: ?co[2₂](?:eq?)?)?", 1e-3),
    },
}
"""What a price can be for."""
_EXAMPLES = {"gas": "'EUR/MWh', 'ct/kWh', 'p/therm', 'USD/MMBtu' or 'EUR/GJ'", "co2": "'EUR/t'"}
_OTHER = re.compile(
    r"(?:/|\b(?:per|pro|je)\b)\s*(?!day\b|tag\b)[\w³]+"
    r"|\b(?:[sn]?m[3³]|[kmb]?cm|smc|m{1,2}cf|ccf|bbl|barrels?|gwh|mj|gcal|btu|lbs?)\b",
    re.IGNORECASE,
)
"""Something else that a price is for. A volume cannot be converted without the gas's heating value."""


@dataclass(frozen=True)
class QuoteUnit:
    commodity: str
    factor: float
    """What turns a quote into whole currency units for each MWh or tonne."""
    currency: str | None
    per_stated: bool = True
    """False if only the money is named."""
    remarks: tuple[str, ...] = ()
    """What was assumed in reading the money, apart from its currency."""
    sign: str = ""
    """The sign from which the currency was guessed, such as `$`."""
    per: str = ""
    """What a quote is for, as the option `unit` spells it."""

    def written_in(self, currency: str) -> str:
        """The option `unit` that changes only the currency of these quotes."""
        per = self.per or ("MWh" if self.commodity == "gas" else "t")
        in_hundredths = math.isclose(self.factor * _SIZES[self.commodity][per].size, 0.01)
        return f"{currency}{'-cents' if in_hundredths else ''}/{per}"


def quote_unit(
    near: Sequence[str], stated: str | None, commodity: str, subject: str, far: Sequence[str] = ()
) -> QuoteUnit | None:
    """The unit that is `stated`, else the first in the texts `near` the numbers, else in those `far` from them.

    Refuses a unit that does not suit the commodity or cannot be converted. None if no text names one.
    """
    advice = (
        f"Choose another {option('column')}, or set {option('unit')} to one such as {_EXAMPLES[commodity]}."
    )
    texts = [stated] if stated is not None else [*near, *far]
    money = None
    for position, written in enumerate(texts):
        text = re.sub(r"\bdollars?\b", "$", written[:300].replace("_", " "), flags=re.IGNORECASE)
        if unit := _per(text, commodity):
            if math.isnan(unit.factor):
                raise InputError(f"{subject}: the money in '{written}' is not understood. {advice}")
            if unit.sign and (named := _named_currency(texts, unit.sign)):
                return replace(unit, currency=named, sign="")
            if money and not unit.currency:
                return replace(unit, currency=money.currency, sign=money.sign)
            return unit
        foreign = any(_per(text, other) for other in BASE) or _OTHER.search(text)
        alone = find_unit(text)
        unknown = position < len(near) and alone and alone.unknown
        if stated is not None or unknown or (foreign and (position < len(near) or alone)):
            raise InputError(
                f"{subject}: '{written}' cannot be converted to a price per {BASE[commodity]}. {advice}"
            )
        if not money and alone and alone.kind == "money" and not alone.unknown:
            money = QuoteUnit(commodity, alone.factor, alone.currency, per_stated=False, sign=alone.sign)
    return money


def _named_currency(texts: Sequence[str], sign: str) -> str | None:
    """The one currency with this sign that the texts name, as a title or a column of currencies may."""
    named = {money_of(found) for text in texts for found in money_in(fold(text[:300].replace("_", " ")))}
    fitting = {each.currency for each in named if not each.sign and each.currency in WRITTEN_WITH[sign]}
    return fitting.pop() if len(fitting) == 1 else None


def _per(text: str, commodity: str) -> QuoteUnit | None:
    """The unit in a text that names money per amount of the commodity. Its factor is NaN if the money is unknown.

    The money is read as that of a power price, so that both know the same currencies and their parts.
    """
    for per, (spelling, size) in _SIZES[commodity].items():
        pattern = rf"(?:\s*/\s*|\s(?:per|pro|je)\s+|\s)(?:{spelling})(?![^\W\d_])"
        for found in re.finditer(pattern, text, re.IGNORECASE):
            unit = find_unit(f"{text[: found.start()]}/MWh {text[found.end() :]}")
            if unit and unit.kind == "price":
                factor = math.nan if unit.unknown else unit.factor / size
                remarks = (unit.remark,) if unit.remark else ()
                return QuoteUnit(commodity, factor, unit.currency, remarks=remarks, sign=unit.sign, per=per)
    return None
