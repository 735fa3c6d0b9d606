"""A shop's stock, as a Gymnasium environment. docs/gymnasium.md shows how to train on it."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

PRICE, COST, HOLDING = 5.0, 3.0, 0.5  # for each unit sold, ordered, and kept overnight


class Inventory(gymnasium.Env[int, int]):
    """Each morning the shop sees its stock and orders more, which arrives at once.

    The day's demand is Poisson. A full shelf sells the most, and loses the most in a slow week.
    """

    def __init__(self, capacity: int = 8, demand: float = 3.0) -> None:
        self.capacity, self.demand = capacity, demand
        self.observation_space: spaces.Space[Any] = spaces.Discrete(capacity + 1)
        self.action_space: spaces.Space[Any] = spaces.Discrete(capacity + 1)
        self.stock = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        """Start with an empty shelf."""
        super().reset(seed=seed, options=options)  # seeds self.np_random
        self.stock = 0
        return self.stock, self.info()

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        """Order, sell, and pay for what is left. The time limit ends the week."""
        sold = min(self.stock + action, int(self.np_random.poisson(self.demand)))
        self.stock += action - sold
        profit = PRICE * sold - COST * action - HOLDING * self.stock
        return self.stock, profit, False, False, self.info()

    def info(self) -> dict[str, Any]:
        """Allow only the orders that fit on the shelf."""
        return {"action_mask": np.arange(self.capacity + 1) <= self.capacity - self.stock}


gymnasium.register("Inventory-v0", entry_point=f"{__name__}:Inventory", max_episode_steps=7)
