"""From the name of a figure, an account or a column to words and a unit. Units are part of names."""

import re

_UNITS = {
    "mw_h": "MW·h",
    "mwh": "MWh",
    "kwh": "kWh",
    "mw": "MW",
    "kw": "kW",
    "m3": "m³",
    "kg": "kg",
    "bar": "bar",
    "pu": "pu",
    "percent": "%",
    "min": "min",
    "h": "h",
    "s": "s",
    "t": "t",
    "k": "K",
}
_WORDS = {
    "day ahead": "day-ahead",
    "real time": "real-time",
    "co2": "CO2",
    "pv": "PV",
    "fcr": "FCR",
    "afrr": "aFRR",
    "mfrr": "mFRR",
    "npv": "NPV",
    "irr": "IRR",
    "lcos": "LCOS",
    "mae": "MAE",
    "rmse": "RMSE",
    "smape": "sMAPE",
    "solve": "solve time",
    "largest gap": "largest solver gap",
}
_MONEY = re.compile(
    r"(profit|saving|cost|sales|purchases|investment|overpromise|objective|npv)s?(_per_year)?$|(cash|payments|gap_by_cause)\."
)
_SHARE = re.compile(r"(gap|utilisation|fill|smape|share|irr)$")


def label(name: str) -> str:
    """`cash.day_ahead` is "Cash: day-ahead", and `mean_solve_s` "Mean solve time"."""
    text = _split(name)[0].replace("_", " ").replace(".", ": ", 1).replace(".", ", ")
    for word, written in _WORDS.items():
        text = re.sub(rf"\b{word}\b", written, text)
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]


def unit(name: str, currency: str = "") -> str:
    """The unit that a name ends in, or the currency for money. Empty for a count, or if the name does not tell."""
    return _split(name)[1] or (currency if _MONEY.search(name) else "")


def heading(name: str, currency: str = "") -> str:
    """The label with its unit."""
    measure = unit(name, currency) or ("share" if _SHARE.search(name) else "")
    return f"{label(name)} ({measure})" if measure else label(name)


def _split(name: str) -> tuple[str, str]:
    for suffix, written in _UNITS.items():
        if name.endswith(f"_{suffix}"):
            return name.removesuffix(f"_{suffix}"), written
    return name, ""
