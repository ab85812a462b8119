"""The checks of docs/fit.md, and the table of the measured day for `make findings`.

python benchmarks/fit.py coverage speed
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy import signal
from timing import DATA

import cosim

VOLUME, AREA = "plant.cavern.volume_m3", "plant.cavern.rock.area_m2_per_m3"
TRUTH = {VOLUME: 250_000, AREA: 0.25}
NOISE = {"cavern_pressure_bar": 0.2, "cavern_temperature_k": 0.5}
CASES = [
    ("Independent errors", 100, {}),
    ("Driven by power", 40, {"drive": "power_mw"}),
    ("One reading in 30, at random", 40, {"kept": 1 / 30}),
    ("Errors that drift", 40, {"likeness": 0.9}),
    ("The flow is noisy too, by 2 %", 40, {"drive_noise": 0.02}),
]


def measured_day():
    """Huntorf's measured day, with each of the two flows that have been derived for it."""
    readings = [DATA / f"plant/huntorf_{name}_measured.csv" for name in ("pressure", "temperature")]
    literature = {VOLUME: 141_000, AREA: 25_000 / 141_000}
    fixed_wall = {VOLUME: 141_000, "plant.air": "ideal", "plant.cavern.wall_w_per_m3_k": 0.2356}
    yield "Model", "Wall area, m2/m3", "RMSE, bar", "K"
    for label, flow, overrides, keys, hold_out in (
        ("Ideal air and a fixed wall", "masscurve", fixed_wall, [], None),
        ("Real air and rock, with the literature's area", "masscurve", literature, [], None),
        ("**The area fitted**", "masscurve", literature, [AREA], None),
        ("The same, on the flows that Sandia derived", "sandia", literature, [AREA], None),
        ("Fitted on the first 12 hours, and tested on the rest", "masscurve", literature, [AREA], "12.."),
        ("Fitted with the volume", "masscurve", literature, [AREA, VOLUME], None),
    ):
        measured = [DATA / f"plant/huntorf_flow_{flow}.csv", *readings]
        result = cosim.fit("huntorf", measured=measured, fit=keys, overrides=overrides, hold_out=hold_out)
        area = f"{overrides[AREA]:.3f}" if AREA in overrides else ""
        if AREA in keys:
            area = f"{result.fitted[AREA]:.3f} ± {result.uncertainty[AREA]:.3f}"
        if VOLUME in keys:
            volume, width = (round(each[VOLUME], -3) for each in (result.fitted, result.uncertainty))
            label += f", which becomes {volume:,.0f} ± {width:,.0f} m3"
        errors = result.summary["rmse_held_out" if hold_out else "rmse"]
        yield label, area, *(f"{errors[name]:.2f}" for name in ("pressure_bar", "temperature_k"))


def simulated(days):
    """A run on the synthetic prices, with a flow for each quarter hour taken from the cavern's mass."""
    end = str((pd.Timestamp("2019-01-01") + pd.Timedelta(days=days)).date())
    settings = {"time.end": end, "time.step_min": 15, "markets.day_ahead.product_min": 15, "engine": "simpy"}
    series = cosim.run("huntorf", overrides=TRUTH | settings | {"fuel.gas_price": 8}).timeseries
    step_s = (series["time_utc"][1] - series["time_utc"][0]).total_seconds()
    series["flow_kg_s"] = series["cavern_mass_kg"].diff().shift(-1, fill_value=0) / step_s
    return series[["time_utc", "flow_kg_s", "power_mw", *NOISE]]


def noisy(series, seed, drive="flow_kg_s", likeness=0.0, kept=1.0, drive_noise=0.0):
    """`likeness` is the correlation of each error with the one before, and `kept` the share of the readings."""
    random, log = np.random.default_rng(seed), series[["time_utc", drive]].copy()
    log[drive] *= 1 + drive_noise * random.normal(size=len(log))
    for name, size in NOISE.items():
        shocks = random.normal(0, size, len(log))
        shocks[1:] *= np.sqrt(1 - likeness**2)
        log[name] = series[name] + signal.lfilter([1], [1, -likeness], shocks)
        log.loc[1:, name] = log[name].where(random.random(len(log)) < kept)
    return log


def coverage():
    """How often the 95 % interval holds the truth, and its median half width in per cent."""
    week = simulated(7)
    for label, seeds, how in CASES:
        fits = [
            cosim.fit("huntorf", measured=noisy(week, seed, **how), fit=list(TRUTH)) for seed in range(seeds)
        ]
        cells = [str(seeds)]
        for key, truth in TRUTH.items():
            values, widths = np.array([(each.fitted[key], each.uncertainty[key]) for each in fits]).T
            cells += [f"{np.sum(abs(values - truth) <= widths)}", f"{100 * np.median(widths) / truth:.2g}"]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def speed():
    """A fit of two keys to four weeks, over the time of the run that made them."""
    cosim.fit("huntorf", measured=simulated(28))
    began = time.process_time()
    series = simulated(28)
    run_s = time.process_time() - began
    for drive in ("flow_kg_s", "power_mw"):
        began = time.process_time()
        cosim.fit("huntorf", measured=noisy(series, 0, drive), fit=list(TRUTH))
        fit_s = time.process_time() - began
        print(f"{drive}: {fit_s:.1f} s, {fit_s / run_s:.1f} times the run", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        globals()[name]()
