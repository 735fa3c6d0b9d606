"""Timed episodes of a Gymnasium environment."""

from __future__ import annotations

from time import perf_counter
from typing import Any, Callable

import gymnasium as gym
from reading import report_mean


def run(env: gym.Env[Any, Any], act: Callable[[], int], episodes: int, seed: int) -> None:
    env.reset(seed=seed)
    step = env.step
    steps, total, squares = 0, 0.0, 0.0
    start = perf_counter()
    for _ in range(episodes):
        env.reset()
        gain, terminated, truncated = 0.0, False, False
        while not (terminated or truncated):
            _, reward, terminated, truncated, _ = step(act())
            gain += float(reward)
            steps += 1
        total += gain
        squares += gain * gain
    report_mean(perf_counter() - start, steps, episodes, total, squares)
