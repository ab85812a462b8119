"""Takes a user's parts through their world's trial cycle, and says what they break."""

from collections.abc import Callable, Mapping
from typing import Any

from cosim.base.errors import InputError, RunError
from cosim.external.channel import Misnamed
from cosim.external.coupling import Coupling
from cosim.external.entities import hint
from cosim.runs.runner import Job
from cosim.scenario.external_table import External
from cosim.simulation import engines
from cosim.simulation.recorder import Recorder


def faults_of_parts(job: Job, classes: Mapping[str, Callable[[Any], Any]]) -> list[str]:
    """Run the trial cycle, and return a sentence for each fault.

    It tries the `classes`, by the part that each replaces, and the scenario's own replacements for other parts.
    """
    wiring, audit = job.world.trial_cycle()
    for name in classes:
        if name not in wiring.parts:
            raise InputError(f"{job.name}: parts: its plant has no part '{name}'. {hint(name, wiring.parts)}")
    tables = [each for each in job.scenario.external if each.replaces in wiring.parts.keys() - classes.keys()]
    tables += [External(name=name, replaces=name, python="given:Class") for name in classes]
    if not tables:
        raise InputError(
            f"{job.name}: external: no table `replaces` one of the plant's parts: {', '.join(wiring.parts)}."
        )
    record = Recorder(wiring.clock)
    coupling = Coupling(job.scenario.model_copy(update={"external": tables}), job.inputs, classes)
    try:
        with job.wired(record, coupling, wiring):
            engines.simulate(wiring, "simpy")
    except Misnamed as error:
        raise InputError(f"{job.name}: {error}") from None
    except RunError as error:
        return [*audit(record), str(error)]
    return audit(record)
