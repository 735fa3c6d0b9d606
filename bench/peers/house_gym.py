"""The house price as a Gymnasium environment with no wrappers. Arguments: EPISODES SEED."""

from __future__ import annotations

import random
import sys
from typing import Any

import gymnasium as gym
from gym_loop import run


class HousePrice(gym.Env[Any, Any]):
    def __init__(self) -> None:
        self.observation_space = gym.spaces.Discrete(41)
        self.action_space = gym.spaces.Discrete(2)
        self.random = random.Random()  # faster than np_random for single draws

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        if seed is not None:
            super().reset(seed=seed)
            self.random.seed(f"market {seed}")
        self.price, self.level, self.waits = 1.0, 20, 0
        return self.level, {}

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        if action == 1:
            return self.level, -self.price, True, False, {}
        if self.random.random() < 0.9:
            self.price *= 0.5
            self.level -= 1
        else:
            self.price *= 2
            self.level += 1
        self.waits += 1
        if self.waits == 20:
            return self.level, -0.1 - self.price, True, False, {}
        return self.level, -0.1, False, False, {}


if __name__ == "__main__":
    episodes, seed = map(int, sys.argv[1:])
    draw = random.Random(seed).random
    run(HousePrice(), lambda: 0 if draw() < 0.9 else 1, episodes, seed)
