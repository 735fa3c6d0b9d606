"""EnvPool's FrozenLake under a uniform policy. Arguments: EPISODES SEED."""

import sys
from time import perf_counter

import envpool
import numpy as np
from reading import report_mean

BATCH = 1024


def main(episodes: int, seed: int) -> None:
    pool = envpool.make(
        "FrozenLake-v1", env_type="gymnasium", num_envs=BATCH, num_threads=1, seed=seed * BATCH
    )
    random = np.random.default_rng(seed)
    pool.reset()
    steps, finished, resetting, wins = 0, 0, 0, 0.0
    start = perf_counter()
    while finished < episodes:
        _, reward, terminated, truncated, _ = pool.step(random.integers(4, size=BATCH, dtype="i4"))
        steps += BATCH - resetting  # the call after an episode's end only resets it
        resetting = int(np.count_nonzero(terminated | truncated))
        finished += resetting
        wins += float(reward.sum())
    report_mean(perf_counter() - start, steps, finished, wins, wins)  # a return is 0 or 1


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
