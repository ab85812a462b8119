"""What the record says about the plant: its state over time, its totals, and whether mass and energy balance."""

import math
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from components.air import J_PER_MWH
from components.caes.balances import HEAT_LOSSES, Audit
from components.caes.flow_sheet import store_of
from components.caes.settings import PlantSettings
from cosim.base.arrays import Floats
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR
from cosim.results.outcome import BALANCE_LIMIT, Outcome, balance_error
from cosim.simulation.recorder import Recorder


class Findings(NamedTuple):
    errors: dict[str, float]
    """For mass, energy, and any hydrogen or stored heat: the largest relative error of a part or a link."""
    faults: list[str]


OFFTAKE = "offtake of tank"
"""The simulator that gathers what users' simulators ask of the tank."""


def meter_series(record: Recorder) -> dict[str, Floats]:
    hours = record.clock.step_s / HOUR
    return {
        "power_mw": record.amounts("plant.energy_mwh") / hours,
        "gas_mw": record.amounts("plant.gas_mwh") / hours,
    }


def meter_figures(record: Recorder) -> dict[str, float]:
    return {
        name: record.total(f"plant.{name}") for name in ("generated_mwh", "consumed_mwh", "gas_mwh", "co2_t")
    }


def plant_series(record: Recorder, plant: PlantSettings) -> dict[str, Floats]:
    """Columns for the time series. States are those at the start of each step."""
    series, hours = meter_series(record), record.clock.step_s / HOUR
    if plant.tank:
        series["electrolyzer_mw"] = record.amounts("electrolyzer.consumed_j") / J_PER_MWH / hours
        series["tank_mwh"] = record.states("tank.level_mwh", plant.initial_fill * plant.tank.capacity_mwh)
    if plant.model == "linear":
        return series | {"fill": record.states("store.fill", plant.initial_fill)}
    if plant.cavern.conducting_rock and None not in record.signal("cavern.deep_rock_k"):
        series["deep_rock_k"] = record.states("cavern.deep_rock_k", plant.cavern.wall_temperature_k)
    if plant.heat_store:
        design = plant.heat_design()
        series["heat_mwh"] = record.states("heat_store.level_mwh", plant.initial_fill * design.capacity_mwh)
        series["hot_tank_k"] = record.states("heat_store.hot_k", design.hot_k)
    if "ambient" in record:
        series["ambient_k"] = record.means("ambient.temperature_k")
    return series | _reported_cavern(record, plant, len(series["power_mw"]))


def _reported_cavern(record: Recorder, plant: PlantSettings, steps: int) -> dict[str, Floats]:
    """The cavern's columns. A user's may leave out the trace, and be full at another mass than the settings say."""
    trace = np.fromiter(chain.from_iterable(filter(None, record.each("cavern.trace"))), (float, 4))
    states = list(trace[:steps, 1:].T)
    if len(trace) < steps:
        states = [
            record.states(f"cavern.{name}", math.nan) for name in ("pressure_bar", "temperature_k", "mass_kg")
        ]
    series = cavern_series(plant, *states)
    if "cavern" in record.initial:
        empty_kg, full_kg = plant.mass_kg(0), plant.mass_kg(1)
        if not np.allclose(
            record.values("cavern.mass_kg"), empty_kg + record.values("cavern.fill") * (full_kg - empty_kg)
        ):
            series["fill"] = record.states("cavern.fill", plant.initial_fill)
    return series


def cavern_series(
    plant: PlantSettings, pressure_bar: Floats, temperature_k: Floats, mass_kg: Floats
) -> dict[str, Floats]:
    empty_kg, full_kg = plant.mass_kg(0), plant.mass_kg(1)
    return {
        "fill": (mass_kg - empty_kg) / (full_kg - empty_kg),
        "cavern_pressure_bar": pressure_bar,
        "cavern_temperature_k": temperature_k,
        "cavern_mass_kg": mass_kg,
    }


def plant_figures(record: Recorder, plant: PlantSettings) -> dict[str, Any]:
    store = store_of(plant)
    side, flow_h = record.values("unit.side"), record.values(f"{store}.flow_s") / HOUR
    starts = [event["detail"] for event in record.events if event["kind"] == "start"]
    hydrogen = {
        "electrolyzer_h": record.total("electrolyzer.flow_s") / HOUR,
        "electrolyzer_starts": starts.count("electrolyzer"),
        "electrolyzer_mwh": record.total("electrolyzer.consumed_j") / J_PER_MWH,
    }
    return {
        **(hydrogen if plant.tank else {}),
        **({"heat_mwh": _heat_figures(record)} if plant.stores_heat else {}),
        **meter_figures(record),
        "charging_h": float(flow_h[side < 0].sum()),
        "discharging_h": float(flow_h[side > 0].sum()),
        "charge_starts": starts.count("compressor"),
        "discharge_starts": starts.count("expander"),
        "limits_hit": sum(event["kind"] in ("limit", "start refused") for event in record.events),
        "final_fill": record.last(f"{store}.fill", plant.initial_fill),
    }


def _heat_figures(record: Recorder) -> dict[str, float]:
    """The heat that went into the heat store, and where it went from there."""
    amounts_j = {
        "stored": record.total("compressor.stored_j") + record.total("booster.stored_j"),
        "used": math.fsum(chain.from_iterable(record.each("heat_store.heats_j"))),
        **{loss: record.total(f"heat_store.{loss}_j") for loss in HEAT_LOSSES},
    }
    return {name: amount_j / J_PER_MWH for name, amount_j in amounts_j.items()}


def plant_audit(record: Recorder, plant: PlantSettings) -> Findings:
    """Check every balance, and what users' parts did. Each failure is a fault in words."""
    audit, faults = Audit(record, plant), []
    errors = {"mass": 0.0, "energy": 0.0} | _store_errors(record, plant)
    for quantity, error, fault in audit.balances():
        errors[quantity] = float(np.maximum(error, errors.get(quantity, 0.0)))
        faults += [] if error <= BALANCE_LIMIT else [fault]
    if not (error := errors.get("hydrogen", 0.0)) <= BALANCE_LIMIT:
        faults.append(
            f"The hydrogen balance is off by {error:.2g} in the tank, between what is made and what is used."
        )
    return Findings(errors, faults + list(audit.breaches() if record.initial else ()))


def add_audit(outcome: Outcome, record: Recorder, plant: PlantSettings) -> None:
    errors, faults = plant_audit(record, plant)
    outcome.balance |= errors
    outcome.faults += faults
    if OFFTAKE in record:
        _add_offtake(outcome, record)


def _offtake_mwh(record: Recorder) -> float:
    if not record.has("tank.drawn_mw"):
        return 0.0
    hours = (record.values("tank.until") - record.values("tank.time")) / HOUR
    return float(np.nan_to_num(record.values("tank.drawn_mw")) @ hours)


def _add_offtake(outcome: Outcome, record: Recorder) -> None:
    asked_mwh = np.nansum(record.means(f"{OFFTAKE}.offtake_mw")) * record.clock.step_s / HOUR
    outcome.figures["hydrogen_offtake_mwh"] = drawn_mwh = _offtake_mwh(record)
    if record.has("tank.drawn_mw"):
        outcome.timeseries["hydrogen_offtake_mw"] = record.means("tank.drawn_mw")
    text = (
        f"Your simulator got {drawn_mwh:,.0f} of the {asked_mwh:,.0f} MWh of hydrogen that it asked for. The plans "
        "do not know of that demand: they see only the tank's level, and may sell power whose fuel is then gone."
    )
    outcome.cautions.append(Caution("own_asset", text))


def plant_balance(record: Recorder, plant: PlantSettings) -> dict[str, float]:
    """The relative errors of the mass and energy balances, and of those of any hydrogen or stored heat."""
    return plant_audit(record, plant).errors


def _store_errors(record: Recorder, plant: PlantSettings) -> dict[str, float]:
    """The relative errors in the balances of the hydrogen tank and of the ideal store."""
    total, linear = record.total, plant.model == "linear"
    made_j = total("electrolyzer.hydrogen_j")
    burnt_j = total("store.burnt_hydrogen_j" if linear else "expander.burnt_hydrogen_j")
    generated_j = total("plant.generated_mwh") * J_PER_MWH
    compressing_j = total("plant.consumed_mwh") * J_PER_MWH - made_j - total("electrolyzer.lost_j")

    def first_and_last(signal: str, first: float) -> tuple[float, float]:
        return record.first(signal, first), record.last(signal, record.first(signal, first))

    errors = {}
    if plant.tank:
        first, last = first_and_last("tank.level_mwh", plant.initial_fill * plant.tank.capacity_mwh)
        drawn_j = _offtake_mwh(record) * J_PER_MWH
        errors["hydrogen"] = balance_error(first * J_PER_MWH, made_j, -burnt_j, -drawn_j, -last * J_PER_MWH)
    if linear:
        store = plant.linear
        first, last = first_and_last("store.level_mwh", plant.initial_fill * store.capacity_mwh)
        stored = compressing_j * store.charge_efficiency, -generated_j / store.discharge_efficiency
        # The error is relative to the store's size, or a large electrolyzer's rounding would fail an idle store.
        size_j = store.capacity_mwh * J_PER_MWH
        errors["energy"] = balance_error(size_j + first * J_PER_MWH, *stored, -size_j - last * J_PER_MWH)
    return errors
