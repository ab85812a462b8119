"""What is kept of a run whose record could not be summed up: its cash, its events and its simulators' numbers."""

import pandas as pd

from cosim.results.outcome import Outcome
from cosim.simulation.recorder import Recorder


def salvaged(record: Recorder) -> Outcome:
    """An outcome from the record alone. Its table `messages` has a row for each number that a simulator sent."""
    outcome = Outcome.of_run(record, record.cash)
    outcome.balance, outcome.figures["summed_up"] = {}, False
    rows = [
        (time, signal, float(value))
        for signal in record.signals
        for time, value in zip(
            record.each(f"{signal.partition('.')[0]}.time"), record.each(signal), strict=True
        )
        if isinstance(value, int | float)
    ]
    outcome.tables["messages"] = pd.DataFrame(rows, columns=["time_utc", "signal", "value"])
    return outcome
