"""The air outside, whose temperature sets the work of the compressor's first stage."""

from typing import Literal

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import DAY, Clock
from cosim.base.errors import InputError
from cosim.scenario.inputs import Inputs
from cosim.series.source import SeriesSource
from cosim.simulation.wiring import Message
from markets.calendar import averaged

COLDEST_K, WARMEST_K = 213.15, 333.15


class AmbientFile(SeriesSource):
    degrees: Literal["kelvin", "celsius", "fahrenheit"] | None = None
    """The file's scale. Default: kelvin if all values lie above 200, and Celsius if all lie below 45."""


def read_ambient(key: str, source: AmbientFile, clock: Clock, inputs: Inputs) -> Floats:
    """The temperature in each regular step, in kelvin."""
    series = inputs.series(key, source, "any").between(clock.start, clock.end)
    values, degrees = series.values, source.degrees
    if degrees is None:
        degrees = "kelvin" if values.min() > 200 else "celsius" if values.max() < 45 else None
        if degrees is None:
            raise InputError(
                f"{series.origin}: its values, {values.min():g} to {values.max():g}, do not show their scale. "
                f"Set {key}.degrees to kelvin, celsius or fahrenheit."
            )
        if degrees == "celsius":
            inputs.notes.setdefault(key, []).append(
                f"Taken as degrees Celsius; {key}.degrees says otherwise."
            )

    def in_kelvin(given: Floats) -> Floats:
        return {"kelvin": given, "celsius": given + 273.15, "fahrenheit": (given + 459.67) / 1.8}[degrees]

    if (wrong := np.flatnonzero((in_kelvin(values) < COLDEST_K) | (in_kelvin(values) > WARMEST_K))).size:
        raise InputError(
            f"{series.origin}: {values[wrong[0]]:g} degrees {degrees.capitalize()} at "
            f"{clock.label(series.edges[wrong[0]])} is no temperature of the air outside."
        )
    return in_kelvin(averaged(series, clock.edges).values)


class Temperature(Message):
    temperature_k: float
    day_mean_k: float
    """Over the last 24 hours, which is what plans expect to go on."""


class Ambient:
    def __init__(self, temperatures_k: Floats, usual_k: float, clock: Clock) -> None:
        """There is a temperature for each regular step. Before the first, the usual one is expected."""
        self._temperatures_k, self._usual_k, self._clock = temperatures_k, usual_k, clock

    def initial(self) -> Temperature:
        return {"until": self._clock.start, "temperature_k": self._usual_k, "day_mean_k": self._usual_k}

    def step(self, now: int) -> Temperature:
        clock = self._clock
        if now < clock.start:
            return self.initial()
        step = (now - clock.start) // clock.step_s
        last_day = self._temperatures_k[max(0, step + 1 - DAY // clock.step_s) : step + 1]
        return {
            "until": clock.next_edge(now),
            "temperature_k": last_day.item(-1),
            "day_mean_k": float(last_day.mean()),
        }
