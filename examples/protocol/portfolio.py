"""A year of monthly choices between cash and stocks, as a riskgym environment.

The market is calm or stressed, and a stressed one can crash. An episode's
return is the change in wealth, in percent. The figures are made up.
"""

import json
import os
import random
import sys

MARKETS = ["calm", "stressed"]
SHARES = {"cash": 0.0, "half": 0.5, "stocks": 1.0}  # of wealth, held in stocks
INTEREST = 0.002
DRIFT = [0.012, 0.03]  # by market, as are the next three
VOLATILITY = [0.01, 0.03]
CRASH_CHANCE = [0.0, 0.05]
SWITCH_CHANCE = [0.15, 0.3]
CRASH = -0.3


class Portfolio:
    """One episode, with all its randomness drawn from the seed."""

    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.market = 0
        self.wealth = 100.0

    def step(self, share: float) -> float:
        """Hold the share in stocks for a month, and return the gain."""
        stocks = self.rng.gauss(DRIFT[self.market], VOLATILITY[self.market])
        if self.rng.random() < CRASH_CHANCE[self.market]:
            stocks = CRASH
        if self.rng.random() < SWITCH_CHANCE[self.market]:
            self.market = 1 - self.market
        gain = self.wealth * (share * stocks + (1 - share) * INTEREST)
        self.wealth += gain
        return gain


def send(message: dict[str, object]) -> None:
    print("@@riskgym", json.dumps(message), flush=True)


def main() -> None:
    send(
        {
            "version": 1,
            "observation": {"labels": MARKETS},
            "action": {"labels": list(SHARES)},
            "horizon": 12,
            "slots": int(os.environ.get("RISKGYM_SLOTS", "1")),
        }
    )
    shares = list(SHARES.values())
    episodes: dict[int, Portfolio] = {}
    for line in sys.stdin:
        request = json.loads(line)
        for slot, seed in zip(request["reset"], request["seed"]):
            episodes[slot] = Portfolio(seed)
        rewards = [
            episodes[slot].step(shares[action])
            for slot, action in zip(request["step"], request["action"])
        ]
        markets = [episodes[slot].market for slot in request["reset"] + request["step"]]
        send({"index": markets, "reward": rewards})


if __name__ == "__main__":
    main()
