"""Prices from another time zone than the market's."""

import pytest

from cosim.runs.runner import Job

TEXAN = ["Delivery Date,Hour Ending,Settlement Point,Settlement Point Price"] + [
    f"01/{day}/2024,{hour:02}:00,HB_NORTH,20" for day in (15, 16) for hour in range(1, 25)
]


def with_offset(offset):
    return ["time,price", *(f"2024-07-{day}T{h:02}:00{offset},20" for day in (15, 16) for h in range(24))]


@pytest.mark.parametrize(
    ("lines", "settings", "advised"),
    [
        (TEXAN, {}, "America/Chicago"),
        (TEXAN, {"time.zone": "America/Chicago"}, None),
        (with_offset("-05:00"), {}, "America/Chicago"),
        (with_offset("+03:00"), {}, "Europe/Helsinki"),
        (with_offset("+03:00"), {"time.zone": "Europe/Berlin"}, None),
        (with_offset("+02:00"), {}, None),
        (with_offset("Z"), {}, None),
    ],
)
def test_the_caution_names_the_setting(tmp_path, lines, settings, advised):
    (path := tmp_path / "prices.csv").write_text("\n".join(lines))
    text = dict(Job.of("huntorf", settings, prices=path).cautions("run")).get("market_zone")
    assert text.endswith(f"set time.zone={advised}.") if advised else text is None
