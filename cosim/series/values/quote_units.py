"""The units in which gas and emission allowances are quoted, such as p/therm, USD/MMBtu and EUR/t."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cosim.base.errors import InputError
from cosim.series.source import option
from cosim.series.values.units import find_unit, guessed_currency

BASE = {"gas": "MWh", "co2": "tonne"}
MWH_PER_MMBTU = 0.29307107
"""Of the International Table Btu, which is 1,055.05585 J."""

_SIZES = {
    "gas": {
        r"mwh(?:[ -]?(?:th|hs|hi|lhv|hhv|gcv|ncv))?": 1.0,
        r"kwh": 1e-3,
        r"mm ?btu|million btu|dth|dekatherms?": MWH_PER_MMBTU,
        r"therms?|thm|th": MWH_PER_MMBTU / 10,
        r"gj|gigajoules?": 1 / 3.6,
    },
    "co2": {
        r"short tons?": 0.90718474,
        r"(?:metric )?(?:tonnes?|tons?|t)(?: ?co[2₂](?:eq?)?)?|euas?|allowances?": 1.0,
        r"kg(?: ?co[2₂](?:eq?)?)?": 1e-3,
    },
}
"""Each spelling of what a price is for, with its size in MWh or tonnes."""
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
    """What was assumed in reading the money."""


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
            return replace(unit, currency=unit.currency or (money.currency if money else None))
        foreign = any(_per(text, other) for other in BASE) or _OTHER.search(text)
        alone = find_unit(text)
        unknown = position < len(near) and alone and alone.unknown
        if stated is not None or unknown or (foreign and (position < len(near) or alone)):
            raise InputError(
                f"{subject}: '{written}' cannot be converted to a price per {BASE[commodity]}. {advice}"
            )
        if not money and alone and alone.kind == "money" and not alone.unknown:
            money = QuoteUnit(commodity, alone.factor, alone.currency, per_stated=False)
    return money


def _per(text: str, commodity: str) -> QuoteUnit | None:
    """The money is read as that of a power price, so that both know the same currencies and their parts.

    The factor is NaN if that money is not understood.
    """
    for spelling, size in _SIZES[commodity].items():
        pattern = rf"(?:\s*/\s*|\s(?:per|pro|je)\s+|\s)(?:{spelling})(?![^\W\d_])"
        for found in re.finditer(pattern, text, re.IGNORECASE):
            unit = find_unit(f"{text[: found.start()]}/MWh {text[found.end() :]}")
            if unit and unit.kind == "price":
                factor = math.nan if unit.unknown else unit.factor / size
                remarks = tuple(filter(None, (guessed_currency(unit), unit.remark)))
                return QuoteUnit(commodity, factor, unit.currency, remarks=remarks)
    return None
