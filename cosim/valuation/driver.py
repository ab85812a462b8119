"""A valuation from start to end: do the runs that its folder lacks, work out the answer, and store it."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from cosim.base.errors import RunError
from cosim.base.writing import write_atomically
from cosim.results.cautions import as_entries
from cosim.results.stored import store
from cosim.results.value import ValueResult
from cosim.studies.driver import Workers, complete
from cosim.valuation.folder import ValueFolder
from cosim.valuation.gathering import gather
from cosim.valuation.preparing import Valuation


def conduct(valuation: Valuation, out: Path | None, workers: Workers) -> ValueResult:
    """Do the runs that `out` lacks, and store the answer there. Without `out`, nothing is kept.

    Raises RunError if a run fails.
    """
    job, seed = valuation.job, valuation.job.scenario.seed
    with ExitStack() as stack:
        folder = ValueFolder(
            out or Path(stack.enter_context(TemporaryDirectory(prefix="cosim-"))), job.inputs
        )
        folder.check(job.name)
        folder.refuse_another_answer(
            {folder.run_folder(each.fingerprint, seed) for each in valuation.points.all}
        )
        _, of_reuse, stop = complete(folder, job.name, valuation.points, workers)
        result = gather(valuation, folder, seed, stop)
        result.summary["cautions"] += as_entries(of_reuse)
        if out:
            folder.claim(job.name)
            for stem, table in job.inputs.given_tables().items():
                write_atomically(out / f"{stem}.parquet", table.to_parquet)
            store(result, out)
        else:
            for run in result.runs.values():
                run.folder = None
    if isinstance(stop, KeyboardInterrupt):
        raise stop
    if result.summary["status"] != "complete":
        error = RunError(result.summary["error"])
        error.result = result
        raise error from stop
    return result
