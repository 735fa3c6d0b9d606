"""Stable-Baselines3 scores a model. Arguments: MODEL EPISODES SEED, or MODEL to train it."""

import sys
from time import perf_counter

from reading import report_mean
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

if __name__ == "__main__":
    path, *numbers = sys.argv[1:]
    if not numbers:
        PPO("MlpPolicy", "CartPole-v1", seed=1).learn(2048).save(path)
        sys.exit()
    episodes, seed = map(int, numbers)
    model, env = PPO.load(path, device="cpu"), make_vec_env("CartPole-v1", seed=seed)
    start = perf_counter()
    returns, lengths = evaluate_policy(model, env, episodes, return_episode_rewards=True)
    squares = sum(x * x for x in returns)
    report_mean(perf_counter() - start, int(sum(lengths)), episodes, sum(returns), squares)
