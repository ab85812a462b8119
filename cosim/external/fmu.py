"""An FMU for co-simulation (FMI 2 or 3) as a mosaik simulator, through FMPy. A tick is a second.

A step sets the inputs and lets the FMU advance, so the outputs are those at the step's end.
"""

from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Any

import mosaik_api_v3
from mosaik_api_v3.types import CreateResult, InputData, OutputData, OutputRequest

ENTITY = "fmu"


class Fmu(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        super().__init__({"type": "time-based"})  # type: ignore[no-untyped-call]
        self._held = ExitStack()

    def init(self, sid: str, time_resolution: float = 1.0, **options: Any) -> Any:
        import fmpy

        self._file, self._step_s = options["file"], options["step_s"]
        self._description = fmpy.read_model_description(self._file, validate=False)
        self._variables = {each.name: each for each in self._description.modelVariables}
        names = list(self._variables)
        self.meta["models"] = {options["model"]: {"public": True, "params": names, "attrs": names}}
        return self.meta

    def create(self, num: int, model: str, **start_values: Any) -> list[CreateResult]:
        import fmpy

        folder = fmpy.extract(
            self._file, self._held.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        )
        self._fmu = fmpy.instantiate_fmu(folder, self._description, "CoSimulation")
        if self._description.fmiVersion == "2.0":
            self._fmu.setupExperiment(startTime=0.0)
        for name, value in start_values.items():
            self._set(name, value)
        self._fmu.enterInitializationMode()
        self._fmu.exitInitializationMode()
        self._held.callback(self._fmu.terminate)
        return [{"eid": ENTITY, "type": model}]

    def step(self, time: int, inputs: InputData, max_advance: int) -> int:
        for name, sent in inputs.get(ENTITY, {}).items():
            self._set(name, next(iter(sent.values())))
        flags = self._fmu.doStep(currentCommunicationPoint=time, communicationStepSize=self._step_s)
        if isinstance(flags, tuple) and flags[1]:  # FMI 3
            raise RuntimeError("the FMU asked to end the simulation")
        return int(time + self._step_s)

    def get_data(self, outputs: OutputRequest) -> OutputData:
        return {ENTITY: {name: self._access("get", name)()[0] for name in outputs[ENTITY]}}

    def finalize(self) -> None:
        self._held.close()

    def _set(self, name: str, value: Any) -> None:
        whole = "Int" in self._variables[name].type or self._variables[name].type == "Enumeration"
        self._access("set", name)([round(value) if whole else value])

    def _access(self, verb: str, name: str) -> Any:
        variable = self._variables[name]
        enumeration = "Integer" if self._description.fmiVersion == "2.0" else "Int64"
        method = getattr(self._fmu, verb + (enumeration if variable.type == "Enumeration" else variable.type))
        return lambda *values: method([variable.valueReference], *values)


if __name__ == "__main__":
    raise SystemExit(mosaik_api_v3.start_simulation(Fmu(), configure_logging=False))
