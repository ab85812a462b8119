"""Studies: speed-up with a second worker, overhead for each run, and the driver's memory.

Needs two idle cores, and takes about five minutes. `--quick` does fewer runs.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import print_table

import cosim

DAY = {"time.end": "2019-01-02", "engine": "simpy"}


def timed(path: Path, seeds: int, workers: int, **overrides: object) -> tuple[float, cosim.StudyResult]:
    """Seconds for a whole study, from reading its file to writing its report."""
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        result = cosim.study(path, overrides={"seeds": seeds, **overrides}, workers=workers, out=out)
        assert result.summary["status"] == "complete"
        return time.perf_counter() - began, result


def speed_up(path: Path, years: int) -> None:
    one, two = (timed(path, years, workers)[0] for workers in (1, 2))
    print_table(
        [f"{years} closed-loop years, start-up included", "Seconds", "Speed-up"],
        [("One worker", f"{one:.1f}", "1"), ("Two workers", f"{two:.1f}", f"{one / two:.2f}")],
    )


def overhead(path: Path, runs: int) -> None:
    """What one more run adds to a study, less what the same run takes when called directly."""
    few, many = (timed(path, seeds, 1, **DAY)[0] for seeds in (10, 10 + runs))
    began = time.perf_counter()
    for seed in range(runs):
        cosim.run("huntorf", overrides={**DAY, "forecast.model": "corridor", "seed": seed})
    alone, within = (time.perf_counter() - began) / runs, (many - few) / runs
    simulating = timed(path, 50, 1, **DAY)[1].runs["runtime_s"].median()
    print_table(
        ["A run of one day", "ms"],
        [
            ("In a study, on one worker", f"{1000 * within:.1f}"),
            ("Of which simulating", f"{1000 * simulating:.1f}"),
            ("Overhead: all the rest", f"{1000 * (within - simulating):.1f}"),
            ("By cosim.run, storing nothing", f"{1000 * alone:.1f}"),
            ("Starting and ending a study, once", f"{1000 * (few - 10 * within):.0f}"),
        ],
    )


def memory(path: Path) -> None:
    """Each size in a fresh process, which holds the driver and Dask's scheduler."""
    rows = [
        (
            f"{runs:,}",
            subprocess.check_output([sys.executable, __file__, str(path), str(runs)], text=True).strip(),
        )
        for runs in (100, 1000)
    ]
    print_table(["Runs", "The driver's peak memory (MB)"], rows)


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux getrusage would count the parent's peak too.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    if len(sys.argv) == 3:
        timed(Path(sys.argv[1]), int(sys.argv[2]), 2, **DAY)
        print(f"{peak_mb():.0f}")
        return
    quick = "--quick" in sys.argv
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "benchmark.toml")
        path.write_text('scenario = "huntorf"\nset.forecast.model = "corridor"\n')
        cosim.run("huntorf", overrides={"time.end": "2019-01-15", "engine": "simpy"})  # compiles
        timed(path, 1, 1, **DAY)  # imports
        overhead(path, 100 if quick else 300)
        memory(path)
        speed_up(path, 20 if quick else 80)


if __name__ == "__main__":
    main()
