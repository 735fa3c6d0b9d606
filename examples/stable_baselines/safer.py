"""Measure the tail of a Stable-Baselines3 policy, train a safer one, and export the better.

pip install . stable-baselines3
python examples/stable_baselines/safer.py
"""

import argparse
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray
from stable_baselines3 import PPO

import riskgym

Observation = NDArray[np.float32]
TAIL = "cvar:0.05"  # the mean of the worst 5% of returns


class Press(gymnasium.Env[Observation, np.int64]):
    """A press runs for ten shifts, at speed 0, 1 or 2. Each shift's material has a hardness.

    Speed pays, but on hard material it can jam the press, which costs 12. Full speed is
    always best on average.
    """

    def __init__(self) -> None:
        self.observation_space = gymnasium.spaces.Box(0, 1, (1,))
        self.action_space = gymnasium.spaces.Discrete(3)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self.shift = 0
        return self.next_material(), {}

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        speed = int(action)
        jam = self.np_random.random() < 0.02 * speed**2 * self.hardness**3
        self.shift += 1
        return self.next_material(), speed - 12.0 * jam, self.shift == 10, False, {}

    def next_material(self) -> Observation:
        self.hardness = self.np_random.random()
        return np.array([self.hardness], np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sb3-steps", type=int, default=20_000)
    parser.add_argument("--steps", type=int, default=1_000_000)
    parser.add_argument("--episodes", type=int, default=20_000)
    parser.add_argument("--out", type=Path, default=Path("press.onnx"))
    flags = parser.parse_args()

    # The policy that you have, and how bad its bad runs are.
    model = PPO("MlpPolicy", Press(), seed=1).learn(flags.sb3_steps)
    print(riskgym.evaluate(Press, model, [TAIL, "mean"], episodes=flags.episodes))

    run = riskgym.train(Press, TAIL, steps=flags.steps)

    # Both meet the same materials and the same luck, so the difference has a small error.
    policies = {"Stable-Baselines3": model, "riskgym": run.policy}
    result = riskgym.evaluate(Press, policies, [TAIL, "mean"], episodes=flags.episodes, seed=2)
    print(result)

    if result.differences["lower"][0] > 0:
        run.policy.export(flags.out)
        print(f"The new policy has the better tail. It is in {flags.out}.")
    else:
        model.save(flags.out.with_suffix(".zip"))
        print(f"No gain is shown. The first policy is in {flags.out.with_suffix('.zip')}.")


if __name__ == "__main__":
    main()
