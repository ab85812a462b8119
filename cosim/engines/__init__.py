"""Two ways to step the same wiring, with the same results."""

from cosim.wiring import Wiring


def simulate(wiring: Wiring, engine: str) -> None:
    if engine == "simpy":
        from cosim.engines.on_simpy import simulate
    else:
        from cosim.engines.on_mosaik import simulate
    simulate(wiring)
