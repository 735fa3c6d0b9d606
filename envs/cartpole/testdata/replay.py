"""Plays the episodes on standard input in Gymnasium's CartPole-v1."""

import json
import sys
from typing import Any

import gymnasium
import numpy as np

FREE_STEPS = 100


def replay(episode: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Returns each step's result. A long episode is put into each given state."""
    env = gymnasium.make("CartPole-v1")
    env.reset(seed=0)
    apparatus: Any = env.unwrapped
    results = []
    for time, move in enumerate(episode[1:]):
        if time == 0 or len(episode) - 1 > FREE_STEPS:
            apparatus.state = np.array(episode[time]["State"])
        state, reward, terminated, truncated, _ = env.step(move["Action"])
        results.append(
            {
                "State": state.tolist(),
                "Reward": float(reward),
                "Terminated": terminated,
                "Truncated": truncated,
            }
        )
    return results


if __name__ == "__main__":
    json.dump([replay(episode) for episode in json.load(sys.stdin)], sys.stdout)
