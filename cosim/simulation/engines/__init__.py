"""Two ways to step the same wiring, with the same results."""

from cosim.simulation.wiring import Wiring


def simulate(wiring: Wiring, engine: str) -> None:
    if engine == "simpy":
        from cosim.simulation.engines.on_simpy import simulate
    else:
        from cosim.simulation.engines.on_mosaik import simulate
    simulate(wiring)
