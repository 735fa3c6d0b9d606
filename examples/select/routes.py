"""Three routes to work, as a program for riskgym select.

riskgym select --problem 'exec:cmd="python3 examples/select/routes.py"' --measure cvar:0.1
"""

import json
import random
import sys

# The usual minutes, their standard deviation, and the chance of a 40-minute jam.
ROUTES = {"motorway": (25, 2, 0.08), "ring road": (31, 2, 0.0), "town": (30, 6, 0.0)}


def trip(route: str, rng: random.Random) -> float:
    """Return minus the time of one trip, since higher is better."""
    minutes, spread, jam = ROUTES[route]
    return -rng.gauss(minutes, spread) - (40 if rng.random() < jam else 0)


def main() -> None:
    """Say hello, then answer each request."""
    names = list(ROUTES)
    hello = {"version": 1, "kind": "select", "alternatives": names}
    print("@@riskgym", json.dumps(hello), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        route, rng = names[request["alternative"]], random.Random(request["seed"])
        draws = [trip(route, rng) for _ in range(request["count"])]
        print("@@riskgym", json.dumps({"draws": draws}), flush=True)


if __name__ == "__main__":
    main()
