"""Find a forecast table's quantiles or members: in columns of their own (wide), or named in one column (long)."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np

from cosim.base.arrays import Ints
from cosim.base.errors import InputError
from cosim.series.source import ReadOptions
from cosim.series.tables.table import Table, distinct_texts, first_with, fold, listing, words
from cosim.series.values.units import names_price

EnsembleKey = float | str | None
"""A quantile's level, a member's name, or None for the forecast itself."""

_QUANTILE = r"quantile?|percentile?|perzentil|pctl?|perc|q|p"
_MEMBER = r"members?|mem|ensemble|ens|s[cz]enario|scen|sample|path|draw|reali[sz]ation|sim|m|s"
_NUMBER = r"(0[.,_]\d+|\d+(?:[.,]\d+)?|\.\d+)"
_LEVEL = re.compile(
    rf"(?<![a-z0-9])(?:{_QUANTILE})[ _(=-]*{_NUMBER}(?: ?%)?(?![a-z0-9])"
    rf"|(?<![\d.,]){_NUMBER} ?(?:%|(?:th|st|nd|rd)[ _])|(?<![\d.,])(0[.,]\d+)|(?<![a-z])median(?![a-z])"
)
_BARE = re.compile(r"\d*[.,]?\d+(e[-+]?\d+)?")
_NUMBERED = re.compile(rf"(?<![a-z0-9])(?:{_MEMBER})[ _#.-]*(\d+)(?![a-z0-9])")
_OF_LEVELS = re.compile(rf"({_QUANTILE}|quantiles|tau|alpha|level)( level)?|probability level|stat(istic)?s?")
_OF_MEMBERS = re.compile(rf"(ensemble )?({_MEMBER})( (id|no|nr|number|name))?|number")
_OF_WEIGHTS = re.compile(r"\b(weights?|prob|probability|gewicht|wahrscheinlichkeit)$")
_POINT = re.compile(r"\b(mean|value|forecast|point|expected|prediction|yhat|prognose|wert|mittel\w*)\b")
_OUTCOME = re.compile(r"\b(actual|observed|real|reali[sz]ed|true|truth|ist|error|std|min|max|lead|horizon)\b")
HOW_TO_NAME = (
    "Name quantiles like q10 or 0.9 and members like member_1, or choose them with 'scenario_columns'."
)


@dataclass(frozen=True)
class EnsembleLayout:
    """Where a table has its forecast and what lies around it. Without either kind, it has a plain forecast."""

    columns: dict[EnsembleKey, str] = field(default_factory=dict)
    """Of a wide table."""
    label_column: str | None = None
    rows: dict[EnsembleKey, Ints] = field(default_factory=dict)
    """Of a long table."""


def find_layout(
    table: Table, free: list[str], options: ReadOptions, chosen: list[str] | None, issued: Ints
) -> EnsembleLayout:
    """Find quantiles or members among the `free` columns, which hold no times, or those `chosen` by patterns."""
    if chosen is not None:
        named = list(dict.fromkeys(name for each in chosen for name in _matching(table, free, each)))
        if len(named) < 2:
            return _long(table, named[0], free) if named else EnsembleLayout()
        keys = {name: _key_of(name)[1] for name in named}
        by_name = not all(isinstance(key, float) for key in keys.values())
        return _wide(table, {name: name for name in named} if by_name else keys, free, options)
    families: dict[tuple[str, type], dict[str, EnsembleKey]] = {}
    for name in free:
        stem, key = _key_of(name)
        if key is not None:
            families.setdefault((stem, type(key)), {})[name] = key
    found = [each for each in families.values() if len(each) > 1]
    labelled = [name for name in free if _labels_rows(table, name, issued)]
    if len(offered := [*(next(iter(each)) for each in found), *labelled]) > 1:
        raise InputError(
            f"{table.origin}: has several sets of quantiles or members, as in {listing(offered)}. Choose one with "
            "'scenario_columns', such as [\"price_q*\"], or none with []."
        )
    if found:
        return _wide(table, found[0], free, options)
    return _long(table, labelled[0], free) if labelled else EnsembleLayout()


def _matching(table: Table, free: list[str], pattern: str) -> list[str]:
    escaped = re.sub(r"[\[?]", r"[\g<0>]", fold(pattern))
    return [name for name in free if fnmatchcase(fold(name), escaped)] or [table.find(pattern)]


def _key_of(name: str) -> tuple[str, EnsembleKey]:
    """What a name says apart from its unit and its number, and the level or member that it stands for."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\[.*\]|\([^\d]*\)", "", name)))
    if found := _LEVEL.search(text):
        number = next(filter(None, found.groups()), "50")
        value = float(re.sub("[,_]", ".", number))
        key: EnsembleKey = round(value if value < 1 and "%" not in found[0] else value / 100, 10)
    elif found := _NUMBERED.search(text):
        key = name
    else:
        return "", None
    rest = words(text[: found.start()] + " " + text[found.end() :])
    return re.sub(rf"\b({_QUANTILE}|x)\b", "", rest).strip(), key


def _labels_rows(table: Table, name: str, issued: Ints) -> bool:
    """Whether a column is named for quantiles or members, and has several within one forecast."""
    if not (_OF_LEVELS.fullmatch(words(name)) or _OF_MEMBERS.fullmatch(words(name))):
        return False
    codes, texts = distinct_texts(table.columns[name])
    pairs = len(np.unique(issued * len(texts) + codes))
    may_be_values = len(words(name)) == 1 or words(name) in ("level", "number")
    return len(np.unique(issued)) < pairs <= len(table) / (2 if may_be_values else 1)


def _wide(
    table: Table, keys: dict[str, EnsembleKey], free: list[str], options: ReadOptions
) -> EnsembleLayout:
    columns = _checked(table, keys)
    others = [name for name in free if name not in keys]
    named = [
        name
        for name in others
        if (_POINT.search(words(name)) or names_price(name)) and not _OUTCOME.search(words(name))
    ]
    if options.column is None and len(named) > 1:
        raise InputError(f"{table.origin}: which of {listing(named)} is the forecast? Name it with 'column'.")
    if own := (next(iter(named), None) if options.column is None else table.find(options.column)):
        columns = {None: own, **columns}
    if unused := [name for name in others if name != own and len(set(table.sample(name))) > 1]:
        table.notes.append(f"These columns are not read: {listing(unused)}. {HOW_TO_NAME}")
    return EnsembleLayout(columns)


def _long(table: Table, column: str, free: list[str]) -> EnsembleLayout:
    codes, texts = distinct_texts(table.columns[column])
    for name in free:
        if name != column and _OF_WEIGHTS.search(words(name)) and len(set(table.columns[name])) > 1:
            raise InputError(
                f"{table.origin}: column '{name}' gives weights, but members count as equally likely. "
                "Repeat the likelier ones under other names, and remove the column."
            )
    points = [text for text in texts if not text or _POINT.fullmatch(words(text))]
    keys: dict[str, EnsembleKey] = {text: text for text in texts if text not in points[:1]}
    are_levels = all(isinstance(_key_of(text)[1], float) for text in keys)
    if _OF_LEVELS.fullmatch(words(column)) or are_levels:
        bare = {text: float(fold(text).replace(",", ".")) for text in keys if _BARE.fullmatch(fold(text))}
        whole = 100 if max(bare.values(), default=0) > 1 else 1
        for text in keys:
            keys[text] = round(bare[text] / whole, 10) if text in bare else _key_of(text)[1]
            if not isinstance(keys[text], float):
                problem = "is no quantile's level, such as 0.1, 10% or q10."
                raise table.error(first_with(codes, texts.index(text)), column, problem)
    labels = {None: points[0]} if points else {}
    rows = {
        key: np.flatnonzero(codes == texts.index(text))
        for key, text in (*labels.items(), *_checked(table, keys).items())
    }
    return EnsembleLayout(label_column=column, rows=rows)


def _checked(table: Table, keys: dict[str, EnsembleKey]) -> dict[EnsembleKey, str]:
    """The name of each member, or of each level in rising order. Levels must be those of a distribution."""
    levels = {name: key for name, key in keys.items() if isinstance(key, float)}
    if not levels:
        return {key: name for name, key in keys.items()} if len(keys) > 1 else {}
    if ends := [name for name, level in levels.items() if level in (0, 1)]:
        table.notes.append(f"The quantiles {listing(ends)} are left out, as the ends of the range.")
    inner = sorted((level, name) for name, level in levels.items() if name not in ends)
    by_level: dict[EnsembleKey, str] = dict(inner)
    if len(by_level) < len(inner) or not (inner and inner[0][0] < 0.5 < inner[-1][0] < 1):
        read = listing([f"{name} = {level:.4g}" for name, level in levels.items()], 9)
        raise InputError(
            f"{table.origin}: quantiles need different levels between 0 and 1, on both sides of 0.5, but these read "
            f"as {read}. {HOW_TO_NAME}"
        )
    return by_level
