"""The shares of stocks and bonds in a portfolio, for riskgym optimize. The rest is cash."""

import json
import random
import sys


def send(message: dict[str, object]) -> None:
    print("@@riskgym", json.dumps(message), flush=True)


def yearly_return(stocks: float, bonds: float, rng: random.Random) -> float:
    """Return one year's gain in percent."""
    return stocks * rng.gauss(6, 15) + bonds * rng.gauss(1.5, 6)


def main() -> None:
    triangle = [[0, 0], [1, 0], [0, 1]]
    send({"version": 1, "kind": "optimize", "names": ["stocks", "bonds"], "polygon": triangle})
    for line in sys.stdin:
        request = json.loads(line)
        rng = random.Random(request["seed"])
        stocks, bonds = request["point"]
        send({"draws": [yearly_return(stocks, bonds, rng) for _ in range(request["count"])]})


if __name__ == "__main__":
    main()
