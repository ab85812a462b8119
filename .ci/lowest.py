"""Prints the lowest version that setup.cfg allows of each requirement, for pip. Arguments name extras to add."""

import configparser
import re
import sys
from pathlib import Path


def lowest(requirements: str) -> list[str]:
    pins = []
    for line in filter(None, map(str.strip, requirements.splitlines())):
        if not (found := re.fullmatch(r"([\w.-]+)>=([\w.]+)(?:,<[\w.]+)?( *;.*)?", line)):
            raise SystemExit(
                f"setup.cfg: write '{line}' as NAME>=VERSION, so that its lowest version can be tested."
            )
        pins.append(f"{found[1]}=={found[2]}{found[3] or ''}")
    return pins


if __name__ == "__main__":
    setup = configparser.ConfigParser()
    setup.read(Path(__file__).parents[1] / "setup.cfg", encoding="utf-8")
    lists = [
        setup["options"]["install_requires"],
        *(setup["options.extras_require"][x] for x in sys.argv[1:]),
    ]
    print(*lowest("\n".join(lists)), sep="\n")
