"""CartPole under a cheap function of the observation. Arguments: EPISODES SEED."""

from __future__ import annotations

import sys
from time import perf_counter
from typing import Any


def lean(observation: Any) -> int:
    """Push the way that the pole leans."""
    return 1 if observation[2] > 0 else 0


def main(episodes: int, seed: int) -> None:
    import gymnasium as gym
    from reading import report_mean

    env = gym.wrappers.TimeLimit(gym.make("CartPole-v1").unwrapped, 500)  # and no checks
    env.reset(seed=seed)
    step = env.step
    steps, total, squares = 0, 0.0, 0.0
    start = perf_counter()
    for _ in range(episodes):
        observation, _ = env.reset()
        gain, terminated, truncated = 0.0, False, False
        while not (terminated or truncated):
            observation, reward, terminated, truncated, _ = step(lean(observation))
            gain += float(reward)
            steps += 1
        total += gain
        squares += gain * gain
    report_mean(perf_counter() - start, steps, episodes, total, squares)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
