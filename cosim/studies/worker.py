"""One run of a study, as a worker does it. All that it needs comes in the task."""

import pickle
import threading
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from threadpoolctl import threadpool_limits

from cosim.errors import RunError
from cosim.inputs import Inputs
from cosim.runner import Command, Job, describe

# Solvers redirect the process's output, so a worker that has several threads still does one run at a time.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    name: str
    command: Command
    seed: int
    scenario: bytes
    cache: bytes
    release: str


def perform(task: Task) -> dict[str, Any]:
    """The run's summary and resolved scenario. A failure is a summary too."""
    try:
        if (here := version("caes-cosim")) != task.release:
            raise RunError(
                f"The worker has caes-cosim {here}, but the study was started with {task.release}."
            )
        scenario = pickle.loads(task.scenario).model_copy(update={"seed": task.seed})
        with _ONE_AT_A_TIME:
            job = Job(task.name, scenario, Inputs(pickle.loads(task.cache)))
            with threadpool_limits(1):
                summary = job.work(task.command)[1]
        return {"summary": summary, "scenario": job.resolved()}
    except Exception as error:
        return failure(describe(error))


def failure(error: str) -> dict[str, Any]:
    return {"summary": {"status": "failed", "error": error}}
