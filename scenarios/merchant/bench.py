"""The plant on the bench of `cosim fit`: its cavern takes the logged flow, or the flow that the logged power needs."""

from collections.abc import Iterator

import numpy as np

from components.caes.control.valves import Valves
from components.caes.settings import PlantSettings
from components.cavern import Cavern
from cosim.base.arrays import Floats
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR, Clock
from cosim.base.errors import InputError
from cosim.runs.bench import Drive, OutOfRange, State
from scenarios.merchant.settings import MerchantScenario

HIGHEST_BAR = 350.0
LEAST_LEFT = 0.05
"""The share of the cavern's air that one piece of the drive must leave in it."""


class PlantBench:
    def usual_start(self, scenario: MerchantScenario) -> State:
        plant = scenario.plant
        if plant.model == "linear":
            raise InputError("plant.model: a linear plant has no pressure to fit. Set it to thermodynamic.")
        cavern = _cavern(plant)
        return State(cavern.pressure_bar, cavern.temperature_k)

    def replay(self, scenario: MerchantScenario, drive: Drive, start: State) -> Floats:
        plant, inputs = scenario.plant, drive.inputs
        cavern, valves = _cavern(plant), Valves(_without_upper_limit(plant))
        cavern.mass_kg = plant.air_model.mass_kg(*start, plant.cavern.volume_m3)
        cavern.temperature_k = start.temperature_k
        pieces = len(drive.edges) - 1
        inflows_k = inputs.get("inflow_k", np.full(pieces, plant.booster.cooled_to_k)).tolist()
        intakes_k = inputs.get("ambient_k", np.full(pieces, plant.compressor.intake_k)).tolist()
        by_flow, states = "flow_kg_s" in inputs, [start]
        for piece, spells in enumerate(_steady(drive) if by_flow else _loads(plant, drive)):
            for value, seconds in spells:
                in_kg_s, out_kg_s = max(value, 0.0), max(-value, 0.0)
                if value and not by_flow:
                    store = {"pressure_bar": cavern.pressure_bar, "mass_kg": cavern.mass_kg}
                    flows = valves.flows(value, round(seconds), store, intakes_k[piece])
                    in_kg_s, out_kg_s = flows["in_kg_s"], flows["out_kg_s"]
                if out_kg_s * seconds > (1 - LEAST_LEFT) * cavern.mass_kg:
                    raise OutOfRange("no air is left in the cavern", drive.edges[piece])
                cavern.advance(in_kg_s, inflows_k[piece], out_kg_s, seconds)
            states.append(State(cavern.pressure_bar, cavern.temperature_k))
            if not 1 <= states[-1].pressure_bar <= HIGHEST_BAR:
                cause = f"the cavern's pressure leaves the range of 1 to {HIGHEST_BAR:g} bar"
                raise OutOfRange(cause, drive.edges[piece + 1])
        return np.array(states)

    def cautions(self, scenario: MerchantScenario, drive: Drive, states: Floats) -> list[Caution]:
        plant, found = scenario.plant, []
        lowest, highest, cavern = states[:, 0].min(), states[:, 0].max(), plant.cavern
        if lowest < cavern.min_pressure_bar - 0.5 or highest > cavern.max_pressure_bar + 0.5:
            text = (
                f"The replay goes from {lowest:.1f} to {highest:.1f} bar. A run stops at the limits in plant.cavern, "
                f"{cavern.min_pressure_bar:g} and {cavern.max_pressure_bar:g} bar."
            )
            found.append(Caution("beyond_limits", text))
        if "power_mw" in drive.inputs and plant.ambient and "ambient_k" not in drive.inputs:
            text = (
                "plant.ambient: a fit takes plant.compressor.intake_k, unless the log has a column ambient_k."
            )
            found.append(Caution("unused_setting", text))
        if "power_mw" in drive.inputs and plant.electrolyzer and "electrolyzer_mw" not in drive.inputs:
            text = "The log has no column electrolyzer_mw, so all the power drawn counts as the compressor's."
            found.append(Caution("missing_input", text))
        return found


def _cavern(plant: PlantSettings) -> Cavern:
    return Cavern(plant.cavern, plant.initial_fill, Clock(0, HOUR, HOUR, "UTC"), plant.air_model)


def _without_upper_limit(plant: PlantSettings) -> PlantSettings:
    return plant.model_copy(
        update={"cavern": plant.cavern.model_copy(update={"max_pressure_bar": HIGHEST_BAR})}
    )


Spells = list[tuple[float, float]]
"""What acts within one piece of the drive: each flow or load, and for how many seconds."""


def _steady(drive: Drive) -> Iterator[Spells]:
    return (
        [spell]
        for spell in zip(drive.inputs["flow_kg_s"].tolist(), np.diff(drive.edges).tolist(), strict=True)
    )


def _loads(plant: PlantSettings, drive: Drive) -> Iterator[Spells]:
    """A mean below a machine's least load is that load for a part of its row.

    That part comes last if the machine runs on into the next row and did not run before, and otherwise first.
    """
    edges, rows = drive.edges, drive.rows
    power_mw = drive.inputs["power_mw"] + drive.inputs.get("electrolyzer_mw", 0.0)
    row = rows.searchsorted(edges[:-1], "right") - 1
    sides = np.pad(np.sign(power_mw[np.unique(row, return_index=True)[1]]), 1)
    comes_last = (sides[2:] == sides[1:-1]) & (sides[:-2] != sides[1:-1])
    least_mw = np.where(power_mw < 0, plant.duties.charging.min_mw, plant.duties.discharging.min_mw)
    load_mw = np.sign(power_mw) * np.maximum(np.abs(power_mw), least_mw)
    running_s = np.diff(rows)[row] * np.divide(power_mw, load_mw, out=np.zeros(len(row)), where=load_mw != 0)
    begins = np.where(comes_last[row], rows[row + 1] - running_s, rows[row])
    on, off = (np.clip(moment, edges[:-1], edges[1:]) for moment in (begins, begins + running_s))
    for load, before, during, after in np.column_stack(
        [load_mw, on - edges[:-1], off - on, edges[1:] - off]
    ).tolist():
        yield [spell for spell in ((0.0, before), (load, during), (0.0, after)) if spell[1] > 0]
