"""A system's generators, sorted into those that the markets commit and those that follow the weather."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from markets.nodal.system import SitedFarm, ThermalUnit

KINDS = {
    "WIND": "wind",
    "PV": "PV",
    "RTPV": "rooftop PV",
    "CSP": "concentrating solar power",
    "HYDRO": "hydro",
    "ROR": "hydro",
}
"""The unit types of RTS-GMLC whose output follows a series, in words."""
STORAGE = "STORAGE"


@dataclass(frozen=True)
class Follower:
    """A unit whose power at hand is the column with its name in the wind files."""

    farm: SitedFarm
    kind: str
    otherwise: ThermalUnit | None = None
    """How it is offered without such a column. Default: it is left out."""


@dataclass(frozen=True)
class Fleet:
    firm: tuple[ThermalUnit, ...]
    followers: tuple[Follower, ...] = ()
    storage_mw: float = 0.0
    """Of storage units, which are left out."""
    merges: bool = False
    """Whether identical units at a bus become one row."""

    def units(self, with_series: Collection[str]) -> tuple[ThermalUnit, ...]:
        """What the markets commit, if the followers with these names are farms."""
        others = (each.otherwise for each in self.followers if each.farm.name not in with_series)
        units = (*self.firm, *filter(None, others))
        return _merged(units) if self.merges else units


def sorted_by_type(typed: Iterable[tuple[str, ThermalUnit]], out_of_service: Collection[str] = ()) -> Fleet:
    """Units with their RTS-GMLC types. Those that are named as out of service run only on a series."""
    firm, followers, storage_mw = [], [], 0.0
    for unit_type, unit in typed:
        offered = None if unit.name in out_of_service else unit
        if kind := KINDS.get(unit_type):
            farm = SitedFarm(unit.name, unit.bus, unit.max_mw)
            followers.append(Follower(farm, kind, offered if kind == "hydro" else None))
        elif unit_type == STORAGE:
            storage_mw += unit.max_mw
        elif offered:
            firm.append(offered)
    return Fleet(tuple(firm), tuple(followers), storage_mw, merges=True)


def _merged(units: Iterable[ThermalUnit]) -> tuple[ThermalUnit, ...]:
    """`101_CT_1` and `101_CT_2` become `101_CT_1+2`, if nothing but their names differs."""
    alike: dict[ThermalUnit, list[str]] = {}
    for unit in units:
        alike.setdefault(replace(unit, name=""), []).append(unit.name)

    def joined(names: list[str]) -> str:
        stem = names[0].rstrip("0123456789")
        return "+".join([names[0], *(name.removeprefix(stem) for name in names[1:])])

    return tuple(
        replace(unit, name=joined(names), count=unit.count * len(names)) for unit, names in alike.items()
    )
