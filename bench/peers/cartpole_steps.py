"""PPO on CartPole with 64/64 networks, 4 passes and minibatches of 256. Arguments: STEPS SEED."""

import sys
from time import perf_counter

import numpy as np
import torch
from reading import report
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy


def main(steps: int, seed: int) -> None:
    torch.set_num_threads(1)
    envs = make_vec_env("CartPole-v1", n_envs=16, seed=seed)
    model = PPO("MlpPolicy", envs, 1e-3, n_steps=256, batch_size=256, n_epochs=4, seed=seed)
    start = perf_counter()
    model.learn(steps)
    took = perf_counter() - start
    report(took, float(np.mean(evaluate_policy(model, envs, 16)[0])), model.num_timesteps)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
