"""An FMU for co-simulation (FMI 2 or 3) as a mosaik simulator, through FMPy. A tick is a second.

A step brings the FMU up to the present, so its outputs are those of that moment. It gets there on the inputs of
the interval that has just ended: those sampled at its start or, from a source that is read late, those sampled now.
"""

import math
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Any

import mosaik_api_v3
from mosaik_api_v3.types import CreateResult, InputData, OutputData, OutputRequest

from cosim.external.fmu_values import combined, for_fmu, from_fmu

ENTITY = "fmu"


class Instance:
    """One copy of the FMU, with files of its own, since some can be loaded only once."""

    def __init__(self, file: str, description: Any, start_values: dict[str, Any], held: ExitStack) -> None:
        import fmpy

        self._is_fmi2, self._held = description.fmiVersion.startswith("2"), held
        self._variables = {each.name: each for each in description.modelVariables}
        folder = fmpy.extract(file, held.enter_context(TemporaryDirectory(ignore_cleanup_errors=True)))
        self._fmu = fmpy.instantiate_fmu(folder, description, "CoSimulation")
        if self._is_fmi2:
            self._fmu.setupExperiment(startTime=0.0)
        for name, value in start_values.items():
            self.set(name, [value])
        self._fmu.enterInitializationMode()
        self._time: int | None = None

    def advance_to(self, time: int) -> None:
        if self._time is None:
            self._fmu.exitInitializationMode()
            self._held.callback(self._fmu.terminate)
        else:
            flags = self._fmu.doStep(self._time, time - self._time)
            if not self._is_fmi2 and flags[1]:
                raise RuntimeError("the FMU asked to end the simulation")
        self._time = time

    def set(self, name: str, sent: list[Any]) -> None:
        variable = self._variables[name]
        self._method("set", variable)([variable.valueReference], for_fmu(variable, combined(variable, sent)))

    def get(self, name: str) -> Any:
        variable = self._variables[name]
        count = [math.prod(variable.shape)] if variable.shape else []
        return from_fmu(variable, self._method("get", variable)([variable.valueReference], *count))

    def _method(self, verb: str, variable: Any) -> Any:
        enumeration = "Integer" if self._is_fmi2 else "Int64"
        return getattr(self._fmu, verb + (enumeration if variable.type == "Enumeration" else variable.type))


class Fmu(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        super().__init__({"type": "time-based"})  # type: ignore[no-untyped-call]
        self._held = ExitStack()
        self._instances: dict[str, Instance] = {}
        self._sampled: dict[tuple[str, str, str], Any] | None = None
        """The last step's inputs, by entity, variable and signal."""

    def init(self, sid: str, time_resolution: float = 1.0, **options: Any) -> Any:
        import fmpy

        self._file, self._step_s = options["file"], options["step_s"]
        self._late = tuple(f"{source}." for source in options["late_sources"])
        self._description = fmpy.read_model_description(self._file, validate=False)
        names = [each.name for each in self._description.modelVariables if each.type != "Clock"]
        self.meta["models"] = {options["model"]: {"public": True, "params": names, "attrs": names}}
        return self.meta

    def create(self, num: int, model: str, /, **start_values: Any) -> list[CreateResult]:  # type: ignore[override]
        first = len(self._instances)
        ids = [f"{ENTITY}_{number}" if number else ENTITY for number in range(first, first + num)]
        for entity in ids:
            self._instances[entity] = Instance(self._file, self._description, start_values, self._held)
        return [{"eid": entity, "type": model} for entity in ids]

    def step(self, time: int, inputs: InputData, max_advance: int) -> int:
        sampled = {
            (entity, name, signal): value
            for entity, attributes in inputs.items()
            for name, sent in attributes.items()
            for signal, value in sent.items()
        }
        before = sampled if self._sampled is None else self._sampled
        self._sampled = sampled
        acting: dict[tuple[str, str], list[Any]] = {}
        for values, is_late in ((before, False), (sampled, True)):
            for (entity, name, signal), value in values.items():
                if signal.startswith(self._late) == is_late:
                    acting.setdefault((entity, name), []).append(value)
        for (entity, name), signals in acting.items():
            self._instances[entity].set(name, signals)
        for instance in self._instances.values():
            instance.advance_to(time)
        return int(time + self._step_s)

    def get_data(self, outputs: OutputRequest) -> OutputData:
        return {
            entity: {name: self._instances[entity].get(name) for name in names}
            for entity, names in outputs.items()
        }

    def finalize(self) -> None:
        self._held.close()


if __name__ == "__main__":
    raise SystemExit(mosaik_api_v3.start_simulation(Fmu(), configure_logging=False))
