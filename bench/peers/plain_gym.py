"""A Gymnasium environment under a uniform policy. Arguments: ID EPISODES SEED."""

import random
import sys
from functools import partial

import gymnasium as gym
from gym_loop import run

if __name__ == "__main__":
    episodes, seed = map(int, sys.argv[2:])
    made = gym.make(sys.argv[1])
    assert made.spec and made.spec.max_episode_steps
    assert isinstance(made.action_space, gym.spaces.Discrete)
    bits = int(made.action_space.n).bit_length() - 1
    assert made.action_space.n == 1 << bits
    env = gym.wrappers.TimeLimit(made.unwrapped, made.spec.max_episode_steps)  # and no checks
    run(env, partial(random.Random(seed).getrandbits, bits), episodes, seed)
