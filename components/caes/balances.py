"""Holds each part of the plant to what it reports, and each link to what both its ends report.

Each term comes from the simulator that it belongs to, so none is a remainder. The settings give only the model of
air, for a part that reports states and no energies.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from components.air import AMBIENT_BAR, IDEAL, J_PER_MWH, PA_PER_BAR, REAL, Air, R
from components.caes.settings import PlantSettings
from cosim.base.arrays import Floats
from cosim.results.outcome import BALANCE_LIMIT, balance_error
from cosim.simulation.recorder import Recorder

HEAT_LOSSES = ("cooled", "spilled", "returned")
CASINGS = ("compressor", "booster")
COLDEST_K = 200.0
"""No air is compressed at less than this."""
OTHER_AIR = 0.01
"""A user's model of air may be off by this share of the enthalpy, beyond the gap between ideal and real air."""

Terms = Mapping[str, Floats | float]


class Balance(NamedTuple):
    quantity: str
    error: float
    fault: str
    """What it says if it does not close."""


class Audit:
    def __init__(self, record: Recorder, plant: PlantSettings) -> None:
        self._record, self._plant, self._air = record, plant, plant.air_model
        self._values = cache(record.values)

    def balances(self) -> Iterator[Balance]:
        """Every balance, in the order of the flow, so that the first to fail is nearest to the cause."""
        if self._plant.model == "thermodynamic":
            inflow = self._values("unit.delivery_bar"), self._values("unit.inflow_k")
            inflow_j = self._values("cavern.in_kg") * self._enthalpies(self._air, *inflow)
            yield from self._casings(inflow_j)
            yield from self._cavern(inflow_j)
            yield from self._heat_store() if self._plant.heat_store else ()
            yield from self._expander()
        if self._plant.tank:
            out_j = self._terms("electrolyzer", "hydrogen_j", "lost_j")
            yield _of_part(
                "energy", "electrolyzer", {"consumed_j": self._values("electrolyzer.consumed_j")}, out_j
            )
        yield from self._meter()

    def _casings(self, inflow_j: Floats) -> Iterator[Balance]:
        values, in_kg = self._values, self._values("cavern.in_kg")
        taken_kg = values("booster.air_kg") + self._optional("booster.leaked_kg")
        ordered_kg_s = values("unit.in_kg_s")
        more = self._optional("unit.casing_kg_s", ordered_kg_s) - ordered_kg_s
        asked_kg = in_kg * (1 + np.divide(more, ordered_kg_s, out=0 * more, where=ordered_kg_s > 0))
        made_kg = values("compressor.air_kg")
        yield self._of_link("mass", "compressor", "cavern", made_kg, asked_kg)
        yield self._of_link("mass", "compressor", "booster", made_kg, taken_kg)
        yield self._of_link("mass", "booster", "cavern", values("booster.air_kg"), in_kg)
        enthalpies = self._along_casings(self._air)
        heats = ["lost_j", "stored_j"] if self._plant.heat_store else ["lost_j"]
        for name, (inlet, outlet) in zip(CASINGS, pairwise(enthalpies), strict=True):
            gained_j = self._optional(f"{name}.gained_j", self._compressed_kg(name) * (outlet - inlet))
            out_j = self._terms(name, *heats) | {"the air's gain in enthalpy": gained_j}
            yield _of_part("energy", name, self._terms(name, "consumed_j"), out_j)
        yield self._of_link("energy", "booster", "cavern", in_kg * enthalpies[-1], inflow_j)

    def _cavern(self, inflow_j: Floats) -> Iterator[Balance]:
        plant, fill = self._plant, self._plant.initial_fill
        usual = {"mass_kg": plant.mass_kg(fill), "temperature_k": plant.cavern.wall_temperature_k}
        usual["pressure_bar"] = plant.cavern.pressure_bar(usual["mass_kg"], usual["temperature_k"], self._air)
        first = usual | dict(self._record.initial.get("cavern", {}))
        last = {name: self._record.last(f"cavern.{name}", first[name]) for name in usual}
        reported_j = self._optional("cavern.energy_j", np.nan)
        # A class without `initial` begins in the original's state, so a first interval at rest tells its own.
        flowed, begin = self._values("cavern.flow_s")[:1], 0
        if (
            "cavern" in self._record.initial
            and flowed.size
            and not flowed[0]
            and self._begins_elsewhere(first)
        ):
            first, begin = {name: self._values(f"cavern.{name}")[0] for name in usual}, 1
            first["energy_j"] = reported_j[0]
        first_j, last_j = self._cavern_j(first), self._cavern_j(last)
        if reported_j.size and np.isfinite(reported_j[-1]):
            first_j, last_j = first.get("energy_j", first_j), reported_j[-1]

        def flows(*names: str) -> dict[str, Floats]:
            return {name: each[begin:] for name, each in self._terms("cavern", *names).items()}

        gone_kg = flows("air_kg", "leaked_kg") | {"its last mass": last["mass_kg"]}
        yield _of_part("mass", "cavern", {"its first mass": first["mass_kg"], **flows("in_kg")}, gone_kg)
        gone_j = flows("enthalpy_j", "lost_j") | {"its last energy": last_j}
        yield _of_part("energy", "cavern", {"its first energy": first_j, "the inflow": inflow_j}, gone_j)

    def _begins_elsewhere(self, initial: dict[str, float]) -> bool:
        """Whether the cavern's first message does not follow from its initial one."""
        left_kg = self._values("cavern.mass_kg")[0] + self._values("cavern.leaked_kg")[0]
        lacks_energy = "energy_j" not in initial and np.isfinite(self._optional("cavern.energy_j", np.nan)[0])
        return bool(lacks_energy or abs(left_kg - initial["mass_kg"]) > BALANCE_LIMIT * left_kg)

    def _cavern_j(self, state: dict[str, float]) -> float:
        """The energy of its air, by the pressure and the temperature. Under water, with the work of lifting that."""
        bar, kelvin = state["pressure_bar"], state["temperature_k"]
        if not (bar and kelvin):
            return 0.0
        work = (
            0.0
            if self._plant.cavern.held_by_water
            else bar * PA_PER_BAR / self._air.mass_kg(bar, kelvin, 1.0)
        )
        return state["mass_kg"] * (self._air.enthalpy(bar, kelvin) - work)

    def _heat_store(self) -> Iterator[Balance]:
        usual_mwh = self._plant.initial_fill * self._plant.heat_design().capacity_mwh
        first_mwh = self._record.first("heat_store.level_mwh", usual_mwh)
        came = {f"the {name}'s stored_j": self._optional(f"{name}.stored_j") for name in CASINGS}
        gone = self._terms("heat_store", *(f"{loss}_j" for loss in HEAT_LOSSES)) | {
            "heats_j": self._heats_j(),
            "its last level": self._record.last("heat_store.level_mwh", first_mwh) * J_PER_MWH,
        }
        yield _of_part("heat", "heat_store", {"its first level": first_mwh * J_PER_MWH, **came}, gone)

    def _expander(self) -> Iterator[Balance]:
        values, feeder = self._values, "recuperator" if self._plant.recuperator else "cavern"
        if feeder == "recuperator":
            yield self._of_link(
                "mass", "cavern", feeder, values("cavern.air_kg"), values("recuperator.air_kg")
            )
            came = {"the air's enthalpy": values("cavern.enthalpy_j"), **self._terms(feeder, "recovered_j")}
            yield _of_part("energy", feeder, came, self._terms(feeder, "enthalpy_j"))
        yield self._of_link("mass", feeder, "expander", values(f"{feeder}.air_kg"), values("expander.air_kg"))
        came = {"the air's enthalpy": values(f"{feeder}.enthalpy_j")}
        came |= self._terms("expander", "gas_j", "burnt_hydrogen_j")
        came |= {"the heat store's heats_j": self._heats_j()} if self._plant.heat_store else {}
        yield _of_part("energy", "expander", came, self._terms("expander", "generated_j", "lost_j"))

    def _meter(self) -> Iterator[Balance]:
        machines = [each for each in (*CASINGS, "expander", "store", "electrolyzer") if each in self._record]
        for kind in ("consumed", "generated", "gas"):
            metered_j = self._values(f"plant.{kind}_mwh") * J_PER_MWH
            each_j = [self._optional(f"{machine}.{kind}_j") for machine in machines]
            yield self._of_link("energy", "machines", "meter", sum(each_j, 0 * metered_j), metered_j)

    def breaches(self) -> Iterator[str]:
        """What users' parts did that balances, and still cannot be."""
        values, plant = self._values, self._plant
        seconds = values("unit.until") - values("unit.time")
        rules = self._rules_of_air(seconds) if plant.model == "thermodynamic" else {}
        if plant.tank:
            drawn_j, made_j = values("electrolyzer.consumed_j"), values("electrolyzer.hydrogen_j")
            rules["The electrolyzer draws {:.4g} MW, and {:.4g} are ordered"] = (
                drawn_j / seconds / 1e6,
                values("unit.electrolyzer_mw"),
            )
            rules["The electrolyzer makes {:.4g} J of hydrogen from {:.4g} J"] = made_j, drawn_j
        for text, (amounts, most) in rules.items():
            if (beyond := np.flatnonzero(amounts > most + BALANCE_LIMIT * np.maximum(np.abs(most), 1))).size:
                yield f"{text.format(amounts[beyond[0]], most[beyond[0]])}, first at {self._when(beyond[0])}."

    def _rules_of_air(self, seconds: Floats) -> dict[str, tuple[Floats, Floats]]:
        """For each text, an amount in each interval and the most that it may be."""
        values, flow_s, in_kg = self._values, self._values("cavern.flow_s"), self._values("cavern.in_kg")
        air_kg, power_mw = values("cavern.air_kg"), values("unit.power_mw")
        first_fill = self._record.first("cavern.fill", self._plant.initial_fill)
        fills = np.append(first_fill, values("cavern.fill"))[:-1]
        drawn_mw = sum(values(f"{name}.consumed_j") for name in CASINGS) / seconds / 1e6
        rules = {
            "The cavern lets air flow for {:.4g} s, and the order's fuel_s is {:.4g}": (
                flow_s,
                values("unit.fuel_s"),
            ),
            "The cavern takes {:.6g} kg, and {:.6g} are ordered for its flow_s": (
                in_kg,
                values("unit.in_kg_s") * flow_s,
            ),
            "The cavern gives {:.6g} kg, and {:.6g} are ordered for its flow_s": (
                air_kg,
                values("unit.out_kg_s") * flow_s,
            ),
            "The cavern takes air at a fill that is {:.3g} above 1": ((fills - 1) * (in_kg > 0), 0 * fills),
            "The cavern gives air at a fill that is {:.3g} below 0": (-fills * (air_kg > 0), 0 * fills),
            "The compressor and the booster draw {:.4g} MW, and {:.4g} are ordered": (
                drawn_mw,
                (-power_mw).clip(0),
            ),
            "The cavern needs air at {:.4g} bar, and the booster gives {:.4g}": (
                values("unit.delivery_bar") * (in_kg > 0),
                values("booster.outlet_bar"),
            ),
            "The expander's generated_j is {:.4g}, and all that it is given is {:.4g} J": (
                values("expander.generated_j"),
                values("expander.generated_j") + values("expander.lost_j"),
            ),
        }
        if self._plant.recuperator:
            text = "The recuperator recovers {:.4g} J, and the expander's lost_j is {:.4g}"
            rules[text] = values("recuperator.recovered_j"), values("expander.lost_j")
        return rules | self._rules_of_casings()

    def _rules_of_casings(self) -> dict[str, tuple[Floats, Floats]]:
        rules, ideal, real = {}, self._along_casings(IDEAL), self._along_casings(REAL)
        bars = [
            np.full(len(ideal[0]), AMBIENT_BAR),
            *(self._values(f"{name}.outlet_bar") for name in CASINGS),
        ]
        for n, name in enumerate(CASINGS):
            air_kg, consumed_j = self._compressed_kg(name), self._values(f"{name}.consumed_j")
            least_j = (
                air_kg * R * COLDEST_K * np.log(bars[n + 1].clip(AMBIENT_BAR) / bars[n].clip(AMBIENT_BAR))
            )
            rules[f"The {name} needs at least {{:.4g}} J for its air, and draws {{:.4g}}"] = (
                least_j,
                consumed_j,
            )
            gains = [air_kg * (each[n + 1] - each[n]) for each in (ideal, real)]
            off_j = np.abs(self._optional(f"{name}.gained_j", gains[0]) - gains[0])
            text = f"The {name}'s gained_j is {{:.4g}} J off its states, of which a model of air explains {{:.4g}}"
            rules[text] = off_j, np.abs(gains[1] - gains[0]) + OTHER_AIR * air_kg * ideal[n + 1]
        return rules

    def _along_casings(self, air: Air) -> list[Floats]:
        """The enthalpy of a kg before the compressor, between the casings and after the booster."""
        values, times = self._values, self._values("compressor.time")
        intake_k = np.full(len(times), self._plant.compressor.intake_k)
        if "ambient" in self._record:
            intake_k = values("ambient.temperature_k")[
                values("ambient.time").searchsorted(times, "right") - 1
            ]
        outlets = [(values(f"{name}.outlet_bar"), values(f"{name}.outlet_k")) for name in CASINGS]
        return [self._enthalpies(air, *state) for state in [(0 * times + AMBIENT_BAR, intake_k), *outlets]]

    def _enthalpies(self, air: Air, bar: Floats, kelvin: Floats) -> Floats:
        """The enthalpy of a kg in each interval in which the plant charged, and otherwise 0."""
        found = np.zeros(len(bar))
        charged = (self._values("cavern.in_kg") > 0) & (bar > 0) & (kelvin > 0)
        states, places = np.unique(bar[charged] + 1j * kelvin[charged], return_inverse=True)
        found[charged] = np.array([air.enthalpy(each.real, each.imag) for each in states.tolist()])[places]
        return found

    def _compressed_kg(self, casing: str) -> Floats:
        return self._values(f"{casing}.air_kg") + self._optional(f"{casing}.leaked_kg")

    def _heats_j(self) -> Floats:
        return np.fromiter(chain.from_iterable(self._record.each("heat_store.heats_j")), float)

    def _terms(self, part: str, *fields: str) -> dict[str, Floats]:
        """The terms of a sum, by their names, of those fields that the part reports."""
        return {
            name: self._optional(f"{part}.{name}") for name in fields if self._record.has(f"{part}.{name}")
        }

    def _optional(self, signal: str, default: Floats | float = 0.0) -> Floats:
        """A signal's values, with the default for each message that lacks the field."""
        if not self._record.has(signal):
            return np.zeros(len(self._values("unit.time"))) + default
        return np.where(np.isnan(values := self._values(signal)), default, values)

    def _of_link(self, quantity: str, source: str, receiver: str, sent: Floats, got: Floats) -> Balance:
        """What one part hands on against what the next counts, interval by interval so that errors do not cancel."""
        off, size = np.abs(sent - got), float(np.abs(sent).sum() + np.abs(got).sum()) / 2
        if not off.any():
            return Balance(quantity, 0.0, "")
        worst, error, unit = int(off.argmax()), float(off.sum()) / size, _unit_of(quantity)
        fault = (
            f"The {quantity} balance is off by {error:.2g} between the {source} and the {receiver}: at "
            f"{self._when(worst)}, the first hands on {sent[worst]:.7g} {unit} and the second counts {got[worst]:.7g}."
        )
        return Balance(quantity, error, fault)

    def _when(self, interval: int) -> str:
        return self._record.clock.label(int(self._values("unit.time")[interval]))


def _unit_of(quantity: str) -> str:
    return "kg" if quantity == "mass" else "J"


def _of_part(quantity: str, part: str, came: Terms, gone: Terms) -> Balance:
    """What came into a part against what has gone from it, over the whole record."""
    error, unit = balance_error(*came.values(), *(-each for each in gone.values())), _unit_of(quantity)
    sides = [f"{' + '.join(side)} is {sum(map(np.sum, side.values())):.7g} {unit}" for side in (came, gone)]
    return Balance(
        quantity,
        error,
        f"The {quantity} balance is off by {error:.2g} in the {part}: {', and '.join(sides)}.",
    )
