"""What the tests of studies share: a toy study whose results can be worked out by hand, and a quick cluster."""

import logging
from contextlib import contextmanager

import tomlkit

from tests.toys import TOY_STORE, series

TIMES = ["runtime_s", "solve_s", "mean_solve_s"]
"""The columns that may differ between two runs of the same study."""


def write_toy(folder, body, prices=(20, 100), name="study"):
    """A study of the toy store. It buys 10 MWh at 20 and sells them at 100: 800 EUR."""
    folder.mkdir(exist_ok=True, parents=True)
    write_prices(folder / "prices.csv", prices)
    plant = {"model": "linear", "linear": TOY_STORE["plant.linear"]}
    toy = {"extends": "huntorf", "plant": plant, "markets": {"day_ahead": {"prices": "prices.csv"}}}
    (folder / "toy.toml").write_text(tomlkit.dumps(toy))
    path = folder / f"{name}.toml"
    path.write_text(f'scenario = "toy.toml"\n{body}', encoding="utf-8")
    return path


def write_prices(path, values):
    series(values).rename("price").rename_axis("time").to_csv(path)


@contextmanager
def threads_as_cluster():
    """The address of a scheduler with a worker in this process, which starts at once."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        dashboard_address="127.0.0.1:0",
        host="127.0.0.1",
        protocol="tcp://",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster.scheduler_address
