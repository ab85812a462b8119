"""ENTSO-E documents other than the plain day-ahead one."""

import gc
import io
import zipfile

import pytest

from cosim.base.errors import InputError
from tests.cosim.series.samples import entsoe_document, entsoe_series, rows


def test_generation_and_consumption_of_one_kind_of_plant_are_told_apart(read):
    document = entsoe_document(
        *(
            entsoe_series({1: mw}, extra=f"<{side}BiddingZone_Domain.mRID>DE</{side}BiddingZone_Domain.mRID>")
            for side, mw in (("in", 900), ("out", 40))
        )
    ).replace("price.amount", "quantity")
    with pytest.raises(InputError, match="flow = 'generation', 'consumption'"):
        read(document)
    assert read(document, where={"flow": "consumption"}).tolist() == [40] * 4


def test_each_point_has_its_own_category(read):
    points = "".join(
        f"<Point><position>{position}</position><imbalance_Price.amount>{price}</imbalance_Price.amount>"
        f"<imbalance_Price.category>{category}</imbalance_Price.category></Point>"
        for position, price, category in ((1, 10, "A04"), (1, 20, "A05"), (3, 30, "A05"))
    )
    document = entsoe_document(entsoe_series({})).replace("</Period>", f"{points}</Period>")
    assert read(document, where={"category": "A04"}).tolist() == [10] * 4
    assert read(document, where={"category": "A05"}).tolist() == [20, 20, 30, 30]


def test_a_point_without_a_value_ends_its_block(read):
    document = entsoe_document(entsoe_series({1: 5, 2: "", 4: 7})).replace(
        "<price.amount></price.amount>", ""
    )
    assert list(rows(read(document)).values()) == [5, None, None, 7]


def test_days_follow_the_clock(read):
    series = entsoe_series({1: 1, 2: 2, 3: 3}, resolution="P1D", end="2024-04-01T22:00Z")
    document = entsoe_document(series.replace("2024-01-15T00:00Z", "2024-03-29T23:00Z"))
    assert rows(read(document)) == {"03-29 23:00": 1, "03-30 23:00": 2, "03-31 22:00": 3}


def test_what_the_publisher_has_cancelled_is_not_read(read):
    good, cancelled = entsoe_series({1: 1}), entsoe_series({1: 2}, extra="<cancelledTS>A01</cancelledTS>")
    assert read(entsoe_document(cancelled, good)).tolist() == [1] * 4
    with pytest.raises(InputError, match="marked it as withdrawn"):
        read(entsoe_document("<docStatus><value>A13</value></docStatus>", good))
    assert gc.isenabled()


def test_a_zip_of_documents_whose_resolution_changes(read):
    later = entsoe_series({1: 2, 3: 3}, resolution="PT15M", end="2024-01-15T02:00Z").replace("T00:", "T01:")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("001.xml", entsoe_document(entsoe_series({1: 1}, end="2024-01-15T01:00Z")))
        archive.writestr("002.xml", entsoe_document(later))
    assert read(content.getvalue()).tolist() == [1, 2, 2, 3, 3]
