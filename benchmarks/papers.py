"""Our figures beside the papers', on their plants and their fuel prices. Each function yields a table."""

from basis import DATA, FOLDER, millions, percent
from reserve import real_2019

import cosim

FIVE_YEARS = {
    "axes.markets.day_ahead.prices": [str(DATA / f"prices/de_{year}.csv") for year in range(2015, 2020)]
}
THE_PAPER = {
    "Huntorf": "1.2",
    "C+": "A slight gain",
    "R": "Twice the hours of C+, at the same CO2",
    "CP+R": "Almost 7, 1,239 h, 105,710 t",
    "H20": "Below Huntorf",
    "H120": "Above C+",
    "H470": "Above H120, under 10,000 t",
    "CP+RH": "About 5.6",
}


def variants():
    settings = FIVE_YEARS | {"use": "DA", "fuel": "base"}
    runs = cosim.study("huntorf-variants", overrides=settings, workers=1, out=FOLDER / "variants").runs
    means = runs.groupby("plant.variant", observed=True)[["profit", "discharging_h", "co2_t"]].mean()
    yield "Variant", "Million EUR", "Discharging, h", "CO2, t", "The paper"
    for name, theirs in THE_PAPER.items():
        profit, hours, co2_t = means.loc[name]
        yield name, *millions(profit), f"{hours:,.0f}", f"{co2_t:,.0f}", theirs


def use_cases():
    """2019 is the only one of those years with reserve data at hand."""
    prices = DATA / "prices/de_2019.csv"
    reserve = {
        key: value for key, value in real_2019(bid_list=False).items() if key.startswith("markets.reserve")
    }
    profit = {}
    for uses, settings in ((["DA", "DAF"], {}), (["MRF"], reserve)):
        settings = settings | {"use": uses, "fuel": "base"}
        result = cosim.study(
            "huntorf-variants", prices=prices, overrides=settings, workers=1, out=FOLDER / uses[0]
        )
        profit |= result.runs.set_index(["use", "plant.variant"])["profit"].to_dict()
    yield "", *THE_PAPER, "The paper"
    costs = (percent(1 - profit["DAF", name] / profit["DA", name]) for name in THE_PAPER)
    yield "Forecast errors cost", *costs, "6 to 29 %"
    gains = (percent(profit["MRF", name] / profit["DAF", name] - 1) for name in THE_PAPER)
    yield "Reserve adds", *gains, "2 to 48 %"


def hybrid():
    result = cosim.study("hybrid-cases", overrides={"future": "Known"}, workers=1, out=FOLDER / "hybrid")
    yield "Case", "Settled, EUR", "Planned less settled", "The store's gas for each MWh"
    for _, run in result.runs.iterrows():
        yield (
            run["case"],
            f"{run['profit']:,.0f}",
            f"{run['overpromise']:,.0f}",
            f"{run['store_heat_rate']:.2f}",
        )


def multi_energy():
    paper = {"Store": (1.7, 8.8), "Reserve": (3.0, 0), "Same": (5.5, 11.0), "Flexible": (16.9, 8.8)}
    settings = {"case": list(paper), "demand.heat.scale": 1.0}
    runs = cosim.study("multi-energy-cases", overrides=settings, workers=1, out=FOLDER / "multi-energy").runs
    yield "Case", "Saving, %", "The paper", "Store, MWh", "The paper"
    for _, run in runs.iterrows():
        saving, size = paper[run["case"]]
        yield run["case"], f"{run['saving_percent']:.1f}", saving, f"{run['sizes.store_mwh']:.1f}", size
