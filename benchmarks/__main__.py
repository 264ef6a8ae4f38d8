"""python -m benchmarks [--quick] [NAME ...]"""

import argparse
import os
import platform
from importlib.metadata import version

from benchmarks import (
    advice,
    committee,
    department,
    files,
    many_days,
    one_room,
    peers,
    release,
    scale,
    tomorrow,
    uncertainty,
    what_if,
    workbench,
    workshop,
)

BENCHMARKS = {
    "gains": advice.gains,
    "large": advice.large,
    "release": release.beside_the_release,
    "plans": tomorrow.plans,
    "tomorrow": tomorrow.speed,
    "simpy": tomorrow.against_simpy,
    "ranges": uncertainty.ranges,
    "optima": department.known_optima,
    "proofs": department.proofs,
    "peers": peers.peers,
    "model": peers.model,
    "model-optima": department.model_optima,
    "hindsight": department.hindsight,
    "40-rooms": department.forty_rooms,
    "100-rooms": department.hundred_rooms,
    "scale": scale.scale,
    "options": one_room.options,
    "reading": files.reading,
    "many-days": many_days.many_days,
    "charts": committee.charts,
    "months": committee.months,
    "what-if": what_if.growth,
    "risk": uncertainty.risk,
    "redraw": workbench.redraw,
    "sliders": lambda quick: workbench.redraw(quick, only_sliders=True),
    "hold-up": workshop.options_hold_up,
    "pool": workshop.pool,
    "survey": workshop.survey,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--quick", action="store_true", help="fewer days and shorter limits")
    args = parser.parse_args()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("cvxpy", "pyscipopt", "polars"))
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"{libraries}"
    )
    for name in args.names or BENCHMARKS:
        for line in BENCHMARKS[name](args.quick):
            print(f"{name}: {line}", flush=True)
