"""A unit is understood, asked for or noted, and never guessed in silence."""

import pytest

from cosim.base.errors import InputError

ROWS = ("2024-01-15T00:00Z,10", "2024-01-15T01:00Z,12")


def notes(series):
    return " ".join(series.attrs["notes"])


@pytest.mark.parametrize(
    ("currency", "per_mwh", "headers"),
    [
        (
            "EUR",
            100,
            "Price (cEUR/kWh)|Price (EURc/kWh)|Preis [ct EUR/kWh]|Price (euro cents per kWh)|c€/kWh",
        ),
        ("EUR", 100, "price_ceur_kwh|price_c_eur_kwh|Price (EUR-cent/kWh)|Prix (centimes d'euro/kWh)"),
        ("EUR", 100, "Price per kWh (ct)|Preis (Eurocent pro Kilowattstunde)|priceEuroCentsPerKwh"),
        ("GBP", 100, "Price (GBp/kWh)|Price (GBX/kWh)|Price (p/kWh)|price_p_kwh|Price in pence per kWh"),
        ("CHF", 100, "Price (Rappen/kWh)|Preis (Rp./kWh)|Prix (ct CHF/kWh)"),
        ("USD", 100, "Price (US cents/kWh)|Price (USc/kWh)|Price (US¢/kWh)|Price (USD cents/kWh)"),
        ("DKK", 100, "Pris (DKK øre/kWh)|Pris DKK (øre/kWh)"),
        ("PLN", 100, "Cena (gr/kWh)|Cena (groszy/kWh)"),
        (None, 100, "Price (cents/kWh)|Pris (öre/kWh)|Price in cents (per kWh)"),
        ("EUR", 10_000, "Price (EUR per kilowatt hour)|Price (€/kW·h)|Price (EUR/kW h)|Price (kEUR/MWh)"),
        ("EUR", 10_000, "Price (euros per kilowatt-hour)|Preis (TEUR/MWh)|Price (EUR kWh-1)|Price (k€/MWh)"),
        ("EUR", 10, "Price (EUR per megawatt hour)|Price (kEUR/GWh)|Price (Mio. EUR/TWh)|Zone C EUR/MWh"),
        (
            "EUR",
            10,
            "price_c_eur_mwh|Price (real EUR/MWh)|Price (EUR2020/MWh)|PriceEURMWh|Price (DE-LU, €/MWh)",
        ),
        ("EUR", 1e7, "Price (EUR/Wh)"),
        ("GBP", 10_000, "Price (GBP/kWh)|price_gbp_kwh"),
        ("AUD", 10, "Price (AU$/MWh)|Price ($AU/MWh)|Price (A$/MWh)|Price (AUD $/MWh)|Price AUD ($/MWh)"),
        ("CAD", 10, "Price (CA$/MWh)|Price (CDN$/MWh)|Price (Canadian dollars per MWh)"),
        ("NZD", 10, "Price (NZ$/MWh)"),
        ("BRL", 10, "PLD (R$/MWh)"),
        ("MXN", 10, "Precio (MXN/MWh)"),
        ("PLN", 10, "Cena (zł/MWh)"),
        ("JPY", 10_000, "価格(円/kWh)"),
    ],
)
def test_a_price_becomes_whole_units_of_its_currency_per_mwh(read, currency, per_mwh, headers):
    for header in headers.split("|"):
        series = read(f'time,"{header}"', *ROWS, quantity="price")
        assert (series.iloc[0], series.attrs["currency"]) == (pytest.approx(per_mwh), currency), header


@pytest.mark.parametrize(
    "header",
    [
        *("Price (zorks/kWh)", "Price (xEUR/kWh)", "Price (mEUR/kWh)", "Price (Z$/MWh)", "price_zorks_kwh"),
        *("Price (EUR/100 kWh)", "Price (0.01 EUR/kWh)", "Price (EUR/MWh x 100)", "Price (1/100 EUR/kWh)"),
        *("Price (USD/MMBtu)", "Price (p/therm)", "Price (EUR/GJ)", "Price (ct)", "price_cents"),
        *(
            "Price (EUR per unit)",
            "Price (zorks/MWh)",
            "Price (mills USD/kWh)",
            "Price (EUR/MWh) in thousands",
        ),
    ],
)
def test_a_unit_that_is_not_understood_is_asked_for(read, header):
    with pytest.raises(InputError, match=r"not understood.*--unit"):
        read(f"time,{header}", *ROWS, quantity="price")
    assert read(f"time,{header}", *ROWS, quantity="price", unit="ct/kWh").tolist() == [100, 120]
    shown = read(f"time,{header}", *ROWS)
    assert (shown.tolist(), "not understood" in notes(shown)) == ([10, 12], True)


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("Price ($/MWh)", "taken for USD"),
        ("Price (dollars per MWh)", "taken for USD"),
        ("Price (¥/kWh)", "taken for JPY"),
        ("price", "states no unit"),
        ("Price (EUR)", "per MWh"),
        ("Price (kr/MWh)", "names no currency"),
        ("Price (deflated EUR/MWh)", "'deflated'"),
    ],
)
def test_what_is_assumed_is_noted_until_the_option_settles_it(read, header, said):
    assert said in notes(read(f"time,{header}", *ROWS, quantity="price"))
    assert not notes(read(f"time,{header}", *ROWS, quantity="price", unit="CAD/MWh"))


@pytest.mark.parametrize("header", ["Price (US$/MWh)", "price_eur_mwh", "Day-ahead Price [EUR/MWh]"])
def test_a_whole_unit_needs_no_note(read, header):
    assert not notes(read(f"time,{header}", *ROWS, quantity="price"))


def test_a_sub_unit_in_the_cells_or_in_a_column_of_its_own(read):
    assert read("time,price", "2024-01-15T00:00Z,10 cEUR/kWh").tolist() == [100]
    assert read("time,price,unit", "2024-01-15T00:00Z,10,GBp/kWh").tolist() == [100]
    with pytest.raises(InputError, match="not understood"):
        read("time,price per kWh,currency", "2024-01-15T00:00Z,10,ct", quantity="price")


def test_capacity_prices_for_longer_times(read):
    assert read("time,Price ($/MW-day)", *ROWS, quantity="capacity_price").iloc[1] == pytest.approx(0.5)
    assert read("time,Price (EUR/MW/4h)", *ROWS, quantity="capacity_price").iloc[1] == pytest.approx(3)
    for unit in ("$/kW-month", "EUR/MW/a", "EUR/kW/fortnight"):
        with pytest.raises(InputError, match="not understood"):
            read(f"time,Price ({unit})", *ROWS, quantity="capacity_price")


@pytest.mark.parametrize(
    ("header", "mw"), [("Load (kilowatts)", 0.01), ("ct_mw", 10), ("Last [Gigawatt]", 1e4)]
)
def test_power_in_words(read, header, mw):
    assert read(f"time,{header}", *ROWS, quantity="power").iloc[0] == pytest.approx(mw)
