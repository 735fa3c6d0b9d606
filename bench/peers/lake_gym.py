"""Gymnasium's FrozenLake under a uniform policy. Arguments: EPISODES SEED."""

import random
import sys
from functools import partial

import gymnasium as gym
from gym_loop import run

if __name__ == "__main__":
    episodes, seed = map(int, sys.argv[1:])
    lake = gym.wrappers.TimeLimit(gym.make("FrozenLake-v1").unwrapped, 100)  # no checking wrappers
    run(lake, partial(random.Random(seed).getrandbits, 2), episodes, seed)
