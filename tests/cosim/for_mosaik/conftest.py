import warnings

import mosaik
import pytest

FORMS = {
    "python": {"python": "cosim.for_mosaik:Simulator"},
    "cmd": {"cmd": "%(python)s -m cosim.for_mosaik %(addr)s"},
}


@pytest.fixture
def visit():
    """Runs one plant in a real mosaik world. `inputs` has a value for each step; so has each output returned."""

    def run(steps, inputs, form="python", step_s=900, time_resolution=1.0, outputs=(), **parameters):
        simulators = {
            "CAES": FORMS[form],
            "Input": {"python": "mosaik.basic_simulators:InputSimulator"},
            "Output": {"python": "mosaik.basic_simulators:OutputSimulator"},
        }
        ticks, outputs = round(step_s / time_resolution), outputs or ["power_mw"]
        options = {"time_resolution": time_resolution, "skip_greetings": True}
        with (
            warnings.catch_warnings(
                action="ignore", category=ResourceWarning
            ),  # mosaik 3.6 leaves its child's handle
            mosaik.World(simulators, {"start_timeout": 120}, **options) as world,
        ):
            plant = world.start("CAES", step_s=step_s).Plant(**{"scenario": "huntorf", **parameters})
            for name, values in inputs.items():
                source = world.start("Input", step_size=ticks).Function(
                    function=lambda t, each=values: each[t // ticks]
                )
                world.connect(source, plant, ("value", name))
            log = (collector := world.start("Output")).Dict()
            world.connect(plant, log, *outputs)
            world.run(until=steps * ticks, print_progress=False)
            seen = collector.get_dict(log.eid)
        assert list(seen) == list(range(0, steps * ticks, ticks))
        return {name: [each[name][plant.full_id] for each in seen.values()] for name in outputs}

    return run
