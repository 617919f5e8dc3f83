"""Cuts every link of three cars with their own plants and a coordinator, in every way.

It makes network namespaces, so it needs root, iproute2 and nftables.
"""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from itertools import combinations, count
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).parents[1] / "test"))
import referee
from computers import OwnPlants, network_of
from fleets import Fleet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5.0, help="that each cut lasts")
    seconds = parser.parse_args().seconds
    with ExitStack() as held:
        folder, serial = Path(held.enter_context(tempfile.TemporaryDirectory())), count()

        def start(*options: str, command: Any) -> Fleet:
            process = Fleet([*command, *options], folder / str(next(serial)), {})
            held.callback(process.kill)
            return process

        fleet = OwnPlants(held.enter_context(network_of(4)), start, folder)
        for a, b in combinations(range(4), 2):
            for links in [(a, b)], [(b, a)], [(a, b), (b, a)]:
                delay = fleet.cut(links, partial(time.sleep, seconds))
                print(f"{links}: all drive within {delay:.1f} s", flush=True)
        print(fleet.end())
        print(f"the referee finds {len(referee.collisions(fleet.csv))} collisions")


if __name__ == "__main__":
    main()
