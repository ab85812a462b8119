"""The findings on real-time markets. Each function yields a table's header and then its rows."""

import pandas as pd
from basis import DATA, REAL_TIME, TEXAS_FILE, germany, houston, millions, new_south_wales, percent, valued

import cosim

TEXAN_RESERVE = {
    f"markets.reserves.{name}.capacity_prices": {
        "file": DATA / "ercot/ancillary_day_ahead_2024_2026.csv",
        "column": f"{name}_usd_per_mw_h",
        "fill_gaps": "linear",
    }
    for name in ("reg_up", "reg_down", "rrs", "ecrs", "non_spin")
}


def ideal(stored_mwh, charge_efficiency, discharge_efficiency):
    """1 MW each way, with no least load and no start."""
    linear = {
        "charge_mw": 1,
        "discharge_max_mw": 1,
        "capacity_mwh": stored_mwh,
        "charge_efficiency": charge_efficiency,
        "discharge_efficiency": discharge_efficiency,
    }
    none = ("charge_min_mw", "discharge_min_mw", "charge_start_cost", "discharge_start_cost")
    return {"plant.model": "linear", "plant.linear": linear | dict.fromkeys(none, 0)}


def published():
    """ERCOT's hub average of 2024 in hourly means: 4 hours, 86 % split evenly, one cycle a day, empty at midnight.

    Plans have no limit on cycles. So each day is planned with the least cost on generating that keeps it to one.
    """
    table = pd.read_csv(TEXAS_FILE, index_col=0, parse_dates=True)
    hourly = table["hb_hubavg_usd_per_mwh"].tz_convert("America/Chicago").loc["2024"].resample("1h").mean()
    one_way = 0.86**0.5
    store = ideal(4, one_way, one_way) | {"controller.optimizer": "milp", "controller.mip_gap": 1e-6}

    def planned(day, cost):
        summary = cosim.plan(
            "adiabatic-ercot", overrides=store | {REAL_TIME: day, "fees.unbooked_per_mwh": cost}
        ).summary
        return summary["generated_mwh"] / one_way / 4, summary["profit"]

    def one_cycle(day):
        """The profit is concave in the cycles. Each cost tried is the slope between the two best plans so far."""
        fewer, more = (0.0, 0.0), planned(day, 0.0)
        while more[0] > 1 + 1e-6:
            slope = max(0.0, (more[1] - fewer[1]) / (more[0] - fewer[0]))
            cycles, profit = planned(day, slope / 4 / one_way)
            if profit <= fewer[1] + slope * (cycles - fewer[0]) + 1e-6:
                return fewer[1] + slope * (1 - fewer[0])
            fewer, more = ((cycles, profit), more) if cycles < 1 else (fewer, (cycles, profit))
        return more[1]

    total = sum(one_cycle(day) for _, day in hourly.groupby(hourly.index.date))
    yield "A 4-hour store at ERCOT's hub average in 2024", "USD/kW"
    yield "Published bound", 75.1
    yield "Our plans", f"{total / 1000:.1f}"


def abroad():
    yield (
        "2025, energy alone",
        "Plant",
        "Profit for each kW",
        "Share of the bound",
        "Lost to start times",
        "IRR",
    )
    for label, scenario, rules, prices in (
        ("Germany, EUR", "adiabatic", "germany", germany(2025)),
        ("Houston, USD", "adiabatic-ercot", "ercot", houston(2025)),
        ("New South Wales, AUD", "adiabatic-nem", "nem", new_south_wales(2025)),
    ):
        for plant, name, settings in (
            ("adiabatic", scenario, {}),
            ("battery", "battery", {"markets.rules": rules}),
        ):
            summary = valued(f"{plant}-{rules}", name, prices | settings).summary
            _, _, *later = summary["waterfall"]
            lost = percent(1 - later[-1]["profit"] / later[0]["profit"]) if len(later) > 1 else ""
            per_kw = summary["profit"] / summary["sheet"]["discharge_mw"] / 1000
            shares = percent(summary["share_of_perfect"]), lost, percent(summary["finance"]["irr"], ".1f")
            yield label, f"`{plant}`", f"{per_kw:.0f}", *shares


def texas():
    yield "`adiabatic-ercot` in Houston, 2024", "Million USD"
    for stage in valued("texas", "adiabatic-ercot", houston(2024) | TEXAN_RESERVE).summary["markets"]:
        yield stage["label"], *millions(stage["profit"])


def batteries():
    """The store has 2 hours and 85 %, which is about what the batteries' own energies give."""
    names = {f"riverina-energy-storage-system-{n}": f"Riverina {n}" for n in (1, 2)}
    names |= {"wallgrove-grid-battery-project": "Wallgrove"}
    real = pd.read_csv(DATA / "nem/nsw1_batteries_monthly.csv").query("'2024-01' <= month <= '2025-12'")
    real = real.assign(per_kw=real["net_energy_revenue_aud"] / real["power_mw"] / 1000)
    months = real.pivot(index="month", columns="plant", values="per_kw")[list(names)].rename(columns=names)
    by_plant = real.groupby("plant")
    cycles = list((by_plant["discharged_mwh"].sum() / by_plant["energy_mwh"].first())[list(names)])
    ours = cosim.run("adiabatic-nem", overrides=new_south_wales(2024, 2025) | ideal(2, 0.85, 1))
    local = ours.timeseries["time_utc"].dt.tz_convert(ours.summary["zone"])
    months["Ours"] = ours.timeseries["cash"].groupby([local.dt.year, local.dt.month]).sum().to_numpy() / 1000
    yield "", *months.columns
    for year, *per_kw in months.groupby(months.index.str[:4]).sum().itertuples():
        yield f"{year}, AUD/kW", *(f"{each:.0f}" for each in per_kw)
    yield "Cycles a day", *(f"{each / 731:.1f}" for each in (*cycles, ours.summary["generated_mwh"] / 2))
    yield "Correlation with ours, by month", *(f"{each:.2f}" for each in months.corr()["Ours"][:-1]), ""
