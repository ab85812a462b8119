"""XML documents of the ENTSO-E Transparency Platform (IEC 62325-451)."""

import re
from dataclasses import dataclass
from datetime import datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from cosim.clock import DAY, HOUR, MINUTE, moment_of, stamp
from cosim.errors import InputError
from cosim.series.limits import check_shape
from cosim.series.source import option
from cosim.series.table import Cell, Table, cells_of, shorten

FORMAT = "ENTSO-E XML"

# The columns by which `where` tells one series of a document from another.
_LABELS = {
    "area": ("in_Domain.mRID", "inBiddingZone_Domain.mRID", "outBiddingZone_Domain.mRID"),
    "sequence": ("classificationSequence_AttributeInstanceComponent.position",),
    "contract": ("contract_MarketAgreement.type",),
    "business": ("businessType",),
    "direction": ("flowDirection.direction",),
    "production": ("psrType",),
    "category": ("imbalance_Price.category",),
}
_RESOLUTION = re.compile(r"P(?:([0-9]{1,3})D|T([0-9]{1,3})H|T([0-9]{1,4})M)")


@dataclass(frozen=True)
class _Period:
    start: int
    end: int
    step: int
    values: list[Cell]
    value_name: str
    labels: dict[str, str]


def read_entsoe(text: str, origin: str, allow_gaps: bool) -> Table:
    """A document as a table with a row for each interval."""
    root = _parse(text, origin)
    periods: list[_Period] = []
    count = 0
    for number, series in enumerate(root.iterfind("{*}TimeSeries"), 1):
        for element in series.iterfind("{*}Period"):
            periods.append(_period(series, element, f"{origin}, TimeSeries {number}", allow_gaps, count))
            count += len(periods[-1].values)
    if not periods:
        reason = root.findtext("{*}Reason/{*}text")
        detail = f"The platform answered: {shorten(reason, 300)}" if reason else "Only ENTSO-E XML is read."
        raise InputError(f"{origin}: is XML without a time series. {detail}")
    _number_auctions(periods)
    lengths = [len(period.values) for period in periods]
    starts = np.concatenate([np.arange(period.start, period.end, period.step) for period in periods])
    ends = starts + np.repeat([period.step for period in periods], lengths)
    name = next((period.value_name for period in periods if period.value_name), "value")
    columns = {
        "start time": starts.astype(float).astype(object),
        "end time": ends.astype(float).astype(object),
    }
    for label in periods[0].labels:
        if any(texts := [period.labels[label] for period in periods]):
            columns[label] = np.repeat(cells_of(texts), lengths)
    columns[name] = cells_of([value for period in periods for value in period.values])
    return Table(origin, FORMAT, columns, np.arange(1, count + 1), "interval", values_column=name)


def _parse(text: str, origin: str) -> Element:
    # Entities can be declared only in a document type, so without one there is nothing to expand.
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{origin}: declares a document type or XML entities, which are not expanded.")
    try:
        return ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{origin}: is not well-formed XML ({error}). Download it again.") from None


def _text(element: Element, *names: str) -> str:
    """The text of the first child that has one of these names."""
    fields = {child.tag.rpartition("}")[2]: child.text or "" for child in element[:40]}
    return next((text for name in names if (text := fields.get(name, "").strip())), "")


def _period(series: Element, period: Element, place: str, allow_gaps: bool, earlier: int) -> _Period:
    start, end, step = _timing(period, place)
    count = (end - start) // step
    check_shape(place, earlier + count)
    curve = _text(series, "curveType") or "A01"
    if curve not in ("A01", "A03"):
        raise InputError(f"{place}: has curve type {curve}. Only A01 and A03 hold a value over an interval.")
    namespace = period.tag.removesuffix("Period")
    points = period.findall(namespace + "Point")
    tags = [child.tag.removeprefix(namespace) for child in points[0]] if points else []
    name = next((tag for ending in (".amount", "quantity") for tag in tags if tag.endswith(ending)), "")
    given = _values(points, namespace, name, count, place)
    values: list[Cell] = []
    for position in range(1, count + 1):
        if position not in given and curve == "A01" and not allow_gaps:
            raise InputError(
                f"{place}: position {position} ({stamp(start + (position - 1) * step)}) is missing, but "
                f"curve type A01 lists every position. Download it again, or set {option('fill_gaps')}."
            )
        values.append(given.get(position, values[-1] if values and curve == "A03" else ""))
    holders = [series, *series.findall("{*}MktPSRType"), *points[:1]]
    labels = {
        label: next((text for holder in holders if (text := _text(holder, *names))), "")
        for label, names in _LABELS.items()
    }
    labels["resolution"] = _text(period, "resolution")
    labels["unit"] = _unit(series, name)
    return _Period(start, end, step, values, name, labels)


def _timing(period: Element, place: str) -> tuple[int, int, int]:
    resolution = _RESOLUTION.fullmatch(_text(period, "resolution"))
    lengths = zip(resolution.groups() if resolution else (), (DAY, HOUR, MINUTE), strict=False)
    if not (step := sum(int(count or 0) * seconds for count, seconds in lengths)):
        raise InputError(
            f"{place}: has the resolution '{_text(period, 'resolution')}'; minutes, hours or days are needed."
        )
    try:
        start, end = (
            moment_of(
                datetime.fromisoformat(period.findtext("{*}timeInterval/{*}" + edge, "").strip()), "UTC"
            )
            for edge in ("start", "end")
        )
    except ValueError as error:
        raise InputError(f"{place}: has a period without a readable start and end ({error}).") from None
    if end <= start or (end - start) % step:
        raise InputError(f"{place}: the period from {stamp(start)} is not a whole number of its steps.")
    return start, end, step


def _values(points: list[Element], namespace: str, name: str, count: int, place: str) -> dict[int, float]:
    values: dict[int, float] = {}
    position_tag, value_tag = namespace + "position", namespace + name
    for point in points:
        fields = {child.tag: child.text or "" for child in point}
        position, value = fields.get(position_tag, ""), fields.get(value_tag, "")
        try:
            index, number = int(position), float(value)
        except ValueError:
            raise InputError(
                f"{place}: position '{position}' has '{shorten(value)}', not a number."
            ) from None
        if not 1 <= index <= count or index in values or number != number:
            raise InputError(
                f"{place}: position {index} is repeated, empty or outside its period of {count}."
            )
        values[index] = number
    return values


def _unit(series: Element, value_name: str) -> str:
    if value_name.endswith(".amount"):
        per = _text(series, "price_Measure_Unit.name", "price_Measurement_Unit.name") or "MWH"
        return f"{_text(series, 'currency_Unit.name')}/{per}".replace("MAW", "MW")
    return _text(series, "quantity_Measure_Unit.name", "quantity_Measurement_Unit.name").replace("MAW", "MW")


def _number_auctions(periods: list[_Period]) -> None:
    """Older documents give no sequence: the coupled auction is hourly, and a local one runs beside it."""
    hourly = {(period.start, period.end, period.labels["area"]) for period in periods if period.step == HOUR}
    for period in periods:
        beside = period.step < HOUR and (period.start, period.end, period.labels["area"]) in hourly
        if beside and period.value_name == "price.amount" and not period.labels["sequence"]:
            period.labels["sequence"] = "2"
