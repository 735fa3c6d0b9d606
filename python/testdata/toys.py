"""Environments whose best actions and returns are known."""

import gymnasium
import numpy as np
from gymnasium import spaces


class Taxi(gymnasium.Env):
    """Pays for each of its steps. It has the name of one of Gymnasium's own."""

    observation_space = spaces.Discrete(1)
    action_space = spaces.Discrete(2)

    def __init__(self, pay=1.0):
        self.pay = pay

    def reset(self, *, seed=None, options=None):
        self.left = 3
        return 0, {}

    def step(self, action):
        self.left -= 1
        return 0, self.pay, self.left == 0, False, {}


class Remade(Taxi, gymnasium.utils.EzPickle):
    """Is pickled as its constructor's arguments, as Box2D's and MuJoCo's environments are."""

    def __init__(self):
        Taxi.__init__(self)
        gymnasium.utils.EzPickle.__init__(self)


class Match(gymnasium.Env):
    """Pays for repeating the cue in the action's first component, and for a 1 in its second."""

    observation_space = spaces.Dict(cue=spaces.Discrete(2, start=5), rest=spaces.MultiBinary(1))
    action_space = spaces.MultiDiscrete([2, 2], start=[5, 0])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seen = {"cue": int(self.np_random.integers(5, 7)), "rest": np.zeros(1, np.int8)}
        return self.seen, {}

    def step(self, action):
        return self.seen, float(action[0] == self.seen["cue"]) + action[1], True, False, {}
