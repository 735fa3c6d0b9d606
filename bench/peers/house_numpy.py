"""House-price rollouts in batches that shrink as episodes end. Arguments: EPISODES SEED."""

import sys
from time import perf_counter

import numpy as np
from reading import report_mean

BATCH = 32_768  # the arrays stay in the cache


def main(episodes: int, seed: int) -> None:
    random = np.random.Generator(np.random.SFC64(seed))
    steps, total, squares = 0, 0.0, 0.0
    start = perf_counter()
    for done in range(0, episodes, BATCH):
        price = np.ones(min(BATCH, episodes - done), np.float32)  # powers of 2 are exact
        costs = []
        for waits in range(20):
            steps += price.size
            u = random.random(price.size, np.float32)  # decides the action and the move
            buy = u >= 0.9
            costs.append(price.compress(buy) + 0.1 * waits)
            price *= (u >= 0.81) * np.float32(1.5) + np.float32(0.5)
            price = price[~buy]
        cost = np.concatenate([*costs, price + 0.1 * 20], dtype=np.float64)
        total -= float(cost.sum())
        squares += float(cost @ cost)
    report_mean(perf_counter() - start, steps, episodes, total, squares)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
