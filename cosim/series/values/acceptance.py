"""How many MW of each bid in a list were accepted: stated as such, or as the MW offered with a flag or a share."""

import re
from typing import NamedTuple

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.errors import InputError
from cosim.series.source import BidListSource
from cosim.series.tables.table import Mask, Table, distinct_texts, first_with, fold, listing, words
from cosim.series.values.missing_marks import find_marks, refuse_marks
from cosim.series.values.numbers import is_missing, is_number, read_numbers
from cosim.series.values.units import convert, find_unit, names_price

_ACCEPTED = re.compile(r"\b(accepted|allocated|awarded)\b|zuschlag")
_OFFERED = re.compile(r"\b(offer|offered|bid)\b|angebot")
_AMOUNT = re.compile(r"\b(offered|mw|volume|quantity|qty|amount|size|power)\b|menge|leistung\b")
_SHARE = re.compile(r"\b(share|ratio|rate|fraction|anteil|quote)\b")
_PERCENT = re.compile(r"%|\b(percent\w*|pct|prozent)\b")
_YES = re.compile(
    r"1(\.0+)?|true|t|yes|y|x|ja|j|wahr|oui|vrai|s[ií]|✓|✔|accepted|awarded|allocated|selected|cleared|won"
    r"|angenommen|bezuschlagt|zuschlag"
)
_NO = re.compile(
    r"0(\.0+)?|false|f|no|n|nein|falsch|non|faux|✗|rejected|declined|lost|abgelehnt"
    r"|(not|nicht|kein) (accepted|awarded|allocated|selected|cleared|angenommen|bezuschlagt|zuschlag)"
)
_OUTCOME = re.compile(r"\b(status|result|outcome|ergebnis|selected|cleared|won|angenommen)\b")
_WON = r"(accept\w*|allocated|award\w*|selected|cleared|won|successful|angenommen|bezuschlagt|zuschlag\w*)\b"
_NOT = r"(not|non|never|nicht|kein\w*|ohne)"
_NEGATED = re.compile(rf"\b({_NOT}( \w+)? ?|un ?){_WON}|\b{_WON} (not|nicht)\b|\bno (award|accept)\w*")
_LOST = re.compile(r"\b(reject\w*|declined|refused|denied|lost|abgelehnt\w*|ablehnung)\b")


class AcceptedPower(NamedTuple):
    power_mw: Floats
    """Of each row; 0 for a rejected bid."""
    columns: list[str]
    """Those that it came from, the one that says what was accepted first."""


def read_accepted(table: Table, free: list[str], source: BidListSource) -> AcceptedPower:
    """Find and read the MW accepted of each bid, among the `free` columns, which hold no times."""
    negated = [name for name in free if _tells_of_rejection(name)]
    free = [name for name in free if name not in negated]
    named = [name for name in free if _ACCEPTED.search(words(name)) and not _is_price(table, name)]
    flags = [
        name for name in free if (name in named or _OUTCOME.search(words(name))) and _is_flag(table, name)
    ] or [name for name in negated if _is_flag(table, name)]
    column = (
        _accepted_column(table, named, flags)
        if source.accepted_column is None
        else table.find(source.accepted_column)
    )
    if column in negated and (not _is_flag(table, column) or _PERCENT.search(table.title(column))):
        raise InputError(
            f"{table.origin}: column '{column}' says how much was not accepted. Give the MW accepted of each bid "
            "in a column 'accepted_mw'."
        )
    if (shares := _shares(table, column, source)) is not None:
        offered = _offered_column(table, free, column)
        return AcceptedPower(shares * _power_mw(table, offered, source, shares > 0), [column, offered])
    if flags and column not in named:  # the user has named the column of the MW offered
        shares = _flags(table, flags[0])
        return AcceptedPower(shares * _power_mw(table, column, source, shares > 0), [flags[0], column])
    power_mw = _power_mw(table, column, source)
    if set(np.unique(power_mw)) <= {0, 1}:
        table.notes.append(
            f"Each accepted bid has 1 MW by column '{column}'. If that is a flag, call it 'accepted', "
            "and give the MW as 'offered_mw'."
        )
    return AcceptedPower(power_mw, [column, *flags])


def yes_or_no(text: str) -> bool | None:
    """What a cell of a flag says. None if it says neither."""
    return True if _YES.fullmatch(fold(text)) else False if _NO.fullmatch(fold(text)) else None


def _tells_of_rejection(text: str) -> bool:
    """Whether a header or a cell speaks of bids that lost, as `not_accepted` does and `accepted/rejected` does not."""
    said = re.sub(rf"\b0 ({_NOT} )?[^\W\d]+", "", words(text))  # a legend, as in `accepted (0 = rejected)`
    rest, negations = _NEGATED.subn("", said)
    return bool(negations or _LOST.search(rest)) and not re.search(_WON, rest)


def _is_price(table: Table, name: str) -> bool:
    unit = find_unit(table.title(name))
    return unit.kind != "amount" if unit else names_price(name)


def _is_flag(table: Table, name: str) -> bool:
    """Whether a column states no unit, and says yes or no: in words, or by nothing but 1 and 0."""
    texts = [fold(text) for text in distinct_texts(table.columns[name])[1] if not is_missing(text)]
    said = [text for text in texts if _YES.fullmatch(text) or _NO.fullmatch(text)]
    if not said or find_unit(table.title(name)):
        return False
    return len(said) == len(texts) or not all(map(is_number, said))


def _accepted_column(table: Table, named: list[str], flags: list[str]) -> str:
    """The column that says what was accepted. MW count before a flag, as they also tell of bids accepted in part."""
    choices = [name for name in named if find_unit(table.title(name))]
    choices = choices or [name for name in named if name not in flags] or flags
    if len(choices) != 1:
        raise InputError(
            f"{table.origin}: which of {listing(list(table.columns))} has the MW accepted of each bid, or says "
            "whether it was accepted? Call it 'accepted_mw' or 'accepted', or name it with 'accepted_column'."
        )
    return choices[0]


def _shares(table: Table, column: str, source: BidListSource) -> Floats | None:
    """The accepted share of each bid, if the column holds flags, shares or percentages, and not MW."""
    title = table.title(column)
    if not (in_percent := bool(_PERCENT.search(f"{words(title)} {title}"))) and _is_flag(table, column):
        return _flags(table, column)
    numbers, beside = read_numbers(table, column, source.decimal)
    shares = np.nan_to_num(numbers) / (100 if in_percent else 1)
    if beside or find_unit(title) or not (in_percent or _SHARE.search(words(title)) or 0 < shares.max() <= 1):
        return None
    if (wrong := (shares < 0) | (shares > 1)).any():
        raise table.error(wrong.argmax(), column, f"is no share from 0 to {100 if in_percent else 1}.")
    table.notes.append(f"Column '{column}' is read as the accepted share of the MW offered.")
    return shares


def _flags(table: Table, column: str) -> Floats:
    """1 for each accepted bid and 0 for the others. An empty cell is a no to what the header says."""
    codes, texts = distinct_texts(table.columns[column])
    negated = _tells_of_rejection(column)
    accepted = [_is_accepted(text, negated) for text in texts]
    # Where the bids that won are marked as such, an empty cell cannot be taken for one of them.
    empty_is_clear = not (negated and any(accepted))
    for code, text in enumerate(texts):
        if accepted[code] is None and not (is_missing(text) and empty_is_clear):
            problem = (
                "is neither yes nor no. For bids that were accepted in part, give a column 'accepted_mw'."
            )
            raise table.error(first_with(codes, code), column, problem)
    return np.array([negated if each is None else each for each in accepted], float)[codes]


def _is_accepted(text: str, negated: bool) -> bool | None:
    """What a cell says of its bid. A `negated` header turns a yes or a no round, but not a word such as `rejected`."""
    said = yes_or_no(text)
    speaks_for_itself = re.search(_WON, words(text)) or _tells_of_rejection(text)
    return not said if negated and said is not None and not speaks_for_itself else said


def _offered_column(table: Table, free: list[str], flag: str) -> str:
    amounts = [
        name
        for name in free
        if name != flag
        and not _is_price(table, name)
        and (find_unit(table.title(name)) or _AMOUNT.search(words(name)))
    ]
    choices = [name for name in amounts if _OFFERED.search(words(name))] or amounts
    if len(choices) != 1:
        raise InputError(
            f"{table.origin}: column '{flag}' says whether a bid was accepted, but not with how many MW. Which of "
            f"{listing(free)} has the MW offered? Call it 'offered_mw'. If '{flag}' does hold MW, call it "
            "'accepted_mw'."
        )
    return choices[0]


def _power_mw(table: Table, column: str, source: BidListSource, needed: Mask | None = None) -> Floats:
    """A column in MW. An empty cell counts as 0, but is refused in the rows that are `needed`."""
    numbers, beside = read_numbers(table, column, source.decimal)
    marks = find_marks(numbers, source.missing, "amount")[0]
    if source.missing is None:
        marks &= (numbers < 0) | (numbers > 1000)  # bids differ widely, and 999 MW is a size
        refuse_marks(table, column, marks if needed is None else marks & needed, "Give the bid's MW.")
    numbers = np.where(marks, np.nan, numbers)
    if (numbers < 0).any():
        raise table.error((numbers < 0).argmax(), column, "is negative, which an accepted amount cannot be.")
    if needed is not None and (lacking := needed & np.isnan(numbers)).any():
        raise table.error(lacking.argmax(), column, "is no amount, but the bid was accepted.")
    unit, subject = find_unit(beside or table.title(column)), f"{table.origin}: column '{column}'"
    if unit and unit.per == "MWh":
        raise InputError(f"{subject} is in {unit}, but the accepted power is needed.")
    if not unit:
        table.notes.append(f"Column '{column}' states no unit, and is taken to be in MW.")
    return convert(np.nan_to_num(numbers), np.ones(1), unit, "power", subject)[0]
