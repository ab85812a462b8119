"""A made-up 220 kV triangle, solved by the mosaik-pandapower-2 adapter."""

from typing import Any

from cosim.base import optional_packages

optional_packages.require("grid", "mosaik_components", "This network")

import pandapower as pp  # noqa: E402
from mosaik_components.pandapower import Simulator  # noqa: E402

BUSES = ("coast", "town", "inland")
LINES_KM = {("coast", "town"): 60, ("coast", "inland"): 120, ("town", "inland"): 80}
CONDUCTOR = "490-AL1/64-ST1A 220.0"
"""One of pandapower's standard types, rated at 0.96 kA or 366 MVA."""
USABLE_SHARE = 0.7
"""Of that rating. The rest is kept for the loss of a line."""


def triangle() -> Any:
    """The pandapower network, with nothing yet fed in or drawn."""
    net = pp.create_empty_network()
    buses = {name: pp.create_bus(net, vn_kv=220, name=name) for name in BUSES}
    pp.create_ext_grid(net, buses["inland"], vm_pu=1.02)
    for (start, end), length_km in LINES_KM.items():
        pp.create_line(
            net, buses[start], buses[end], length_km, CONDUCTOR, df=USABLE_SHARE, name=f"{start} to {end}"
        )
    return net


class Network(Simulator):  # type: ignore[misc]
    def create_grid(self, **params: Any) -> Any:
        return super().create_grid(net=triangle(), **params)
