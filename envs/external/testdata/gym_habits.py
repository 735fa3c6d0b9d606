"""Environments as people write them. Unless it says otherwise, one pays five uniform draws."""

import random
import time

import gymnasium
import numpy as np
from gymnasium import spaces as s


class Sound(gymnasium.Env):
    observation_space = s.Discrete(1)
    action_space = s.Discrete(2)
    length = 5

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.time = 0
        self.start(seed)
        return self.observe(), {}

    def step(self, action):
        self.time += 1
        return self.observe(), self.pay(action), self.time == self.length, False, {}

    def start(self, seed):
        pass

    def observe(self):
        return 0

    def pay(self, action):
        return self.np_random.random()


class Legacy(Sound):
    def start(self, seed):
        self.rng = np.random.RandomState(seed)

    def pay(self, action):
        return self.rng.rand()


class Global(Sound):
    def pay(self, action):
        return np.random.rand()


class SeedsGlobal(Global):
    def start(self, seed):
        np.random.seed(seed)


class Constant(Legacy):
    def start(self, seed):
        super().start(42)


class RareGlobal(Sound):
    def pay(self, action):
        return super().pay(action) - (random.random() < 1e-9)


class ClassAttribute(Sound):
    draws = []  # noqa: RUF012

    def start(self, seed):
        self.draws[:] = self.np_random.random(5)

    def pay(self, action):
        return self.draws[self.time - 1]


class OneSimulator(Sound):
    """Refuses to be made twice in a process."""

    connected = False

    def __init__(self):
        if OneSimulator.connected:
            raise RuntimeError("the connection is already active")
        OneSimulator.connected = True


class OneFile(Sound):
    """Keeps its state where every process finds it."""

    def __init__(self, path):
        self.path = path

    def start(self, seed):
        self.np_random.random(5).tofile(self.path)

    def pay(self, action):
        return np.fromfile(self.path)[self.time - 1]


class SeededOnce(Sound):
    def __init__(self, seed=0):
        self.rng = np.random.default_rng(seed)

    def pay(self, action):
        return self.rng.random()


class RareSeededOnce(SeededOnce):
    def pay(self, action):
        return self.np_random.random() - (self.rng.random() < 1e-9)


class Wear(Sound):
    uses = 0

    def pay(self, action):
        self.uses += 1
        return self.uses


class Ledger(Sound):
    """Settles a long episode at its end, from a list that all copies have."""

    length = 250

    def __init__(self, trades=[]):  # noqa: B006
        self.trades = trades

    def start(self, seed):
        self.trades.clear()

    def pay(self, action):
        self.trades.append(self.np_random.random())
        return sum(self.trades) if self.time == self.length else 0


class Drawn(Sound):
    def __init__(self):
        self.level = np.random.rand()

    def pay(self, action):
        return self.level


class Opponent(Sound):
    def __init__(self):
        self.action_space = s.Discrete(2)

    def pay(self, action):
        return self.action_space.sample()


class Switches(Sound):
    action_space = s.MultiBinary(3)

    def pay(self, action):
        assert self.action_space.contains(action)
        return super().pay(action)


class Fragile(Sound):
    def pay(self, action):
        assert action == 0
        return super().pay(action)


class Costly(Sound):
    def __init__(self, seconds=0, megabytes=0, pause=0):
        time.sleep(seconds)
        self.data, self.pause = np.zeros(megabytes << 20, np.uint8), pause

    def start(self, seed):
        time.sleep(self.pause)


class Arrays(Sound):
    def step(self, action):
        _, reward, terminated, _, info = super().step(action)
        return np.array([0]), np.array([reward]), np.array([terminated]), [False], info


class Masked(Sound):
    """Allows one action, which changes with the time."""

    observation_space = s.Dict(action_mask=s.Box(0, 1, (2,)), time=s.Discrete(6))

    def observe(self):
        return {"action_mask": np.float32(np.arange(2) == self.time % 2), "time": self.time}

    def pay(self, action):
        assert action == (self.time - 1) % 2
        return super().pay(action)


class Mission(Sound):
    observation_space = s.Dict(direction=s.Discrete(4), mission=s.Text(20))

    def observe(self):
        return {"direction": 1, "mission": "go"}


class Long(Sound):
    """Pays 1 for each step."""

    def __init__(self, length):
        self.length = length

    def pay(self, action):
        return 1.0


gymnasium.register("Normalized", lambda: gymnasium.wrappers.NormalizeReward(Sound()))
