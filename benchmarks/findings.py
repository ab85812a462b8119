"""Makes the tables of results that the manual quotes, from the real data in $COSIM_DATA: `make findings`.

python benchmarks/findings.py [TABLE ...]

Each replaces what stands between `<!-- make findings: TABLE -->` and `<!-- end -->` in docs/. Together they take about
two hours of CPU. Remove runs/findings after a change of the code, as a valuation's folder refuses other runs.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed

import fit
import germany
import grid
import industrial
import optimizers
import papers
import real_time
import reserve
from timing import DATA, table, write_into_manual

GROUPS = [
    (industrial.savings,),
    (germany.years, germany.gap, germany.bids),
    (real_time.abroad,),
    (germany.changes,),
    (papers.variants, papers.use_cases),
    (reserve.fcr_and_afrr,),
    (real_time.texas,),
    (reserve.mfrr,),
    (grid.congestion,),
    (real_time.batteries,),
    (optimizers.optimum,),
    (papers.hybrid,),
    (papers.multi_energy,),
    (germany.designs,),
    (real_time.published,),
    (germany.accuracy,),
    (fit.measured_day,),
]
"""The longest come first. The tables of a group share a valuation, so one process makes them."""


def made(group):
    found = {}
    for each in group:
        header, *rows = each()
        found[each.__name__] = table(header, rows)
    return found


if __name__ == "__main__":
    if not (DATA / "prices").is_dir():
        raise SystemExit(f"{DATA} has no real prices. Set COSIM_DATA to the folder of market data.")
    chosen = [[each for each in group if each.__name__ in sys.argv or not sys.argv[1:]] for group in GROUPS]
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        jobs = [pool.submit(made, group) for group in chosen if group]
        for job in as_completed(jobs):
            for name, text in ({} if job.exception() else job.result()).items():
                print(name, text, sep="\n", end="\n\n", flush=True)
                write_into_manual(f"make findings: {name}", text)
            if job.exception():
                print(repr(job.exception()), file=sys.stderr, flush=True)
    raise SystemExit(any(job.exception() for job in jobs))
