"""PPO on CartPole with the RL Zoo's tuned settings. Arguments: GOAL SEED.

It stops when the policy averages GOAL over 100 fresh episodes. That test follows each update, with
the clock stopped.
"""

import sys
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from reading import report
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

EPISODES, HORIZON = 100, 500
ENVS, STEPS, BUDGET = 8, 32, 100_000


def score(model: Any, judge: Any, goal: float) -> float:
    """Return the mean of fresh episodes, or a bound on it once the goal is out of reach."""
    observations, _ = judge.reset()
    live = np.ones(EPISODES, bool)
    best = float(HORIZON * EPISODES)
    for left in reversed(range(HORIZON)):
        actions, _ = model.predict(observations, deterministic=False)
        observations, _, fell, _, _ = judge.step(actions)
        best -= left * int(np.count_nonzero(live & fell))
        live &= ~fell
        if best < goal * EPISODES:
            break
    return best / EPISODES


def main(goal: int, seed: int) -> None:
    torch.set_num_threads(1)  # on a network this small, threads mostly wait for each other
    model = PPO(
        "MlpPolicy",
        make_vec_env("CartPole-v1", n_envs=ENVS, seed=seed),
        n_steps=STEPS,
        batch_size=256,
        gae_lambda=0.8,
        gamma=0.98,
        n_epochs=20,
        ent_coef=0.0,
        learning_rate=lambda left: 0.001 * left,
        clip_range=lambda left: 0.2 * left,
        seed=seed,
        device="cpu",
    )
    judge = gym.make_vec("CartPole-v1", EPISODES, vectorization_mode="vector_entry_point")
    judge.reset(seed=1_000_000 + seed)
    took, latest, resumed = 0.0, 0.0, perf_counter()

    def go_on(*_: Any) -> bool:
        nonlocal took, latest, resumed
        if model.num_timesteps % (ENVS * STEPS) == ENVS:  # the first step after an update
            took += perf_counter() - resumed
            latest = score(model, judge, goal)
            resumed = perf_counter()
        return latest < goal

    model.learn(BUDGET, callback=go_on)
    report(took, latest)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
