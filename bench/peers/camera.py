"""An environment with large observations and almost no work of its own."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import numpy as np

SIDE = 84


class Camera(gym.Env[Any, Any]):
    """A dot wanders over a noisy picture of 84 by 84 bytes, and earns the brightness under it."""

    observation_space = gym.spaces.Box(0, 255, (SIDE, SIDE), np.uint8)
    action_space = gym.spaces.Discrete(2)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self.place = 0
        return self.picture(), {}

    def step(self, action: int) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.place = (self.place + action) % SIDE
        picture = self.picture()
        return picture, float(picture[0, self.place]), False, False, {}

    def picture(self) -> Any:
        return self.np_random.integers(256, size=(SIDE, SIDE), dtype=np.uint8)


gym.register("Camera-v0", lambda **_: Camera(), max_episode_steps=100)
