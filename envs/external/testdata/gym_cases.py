"""Small Gymnasium environments, one for each space, mask and fault."""

import ctypes
import os

import gymnasium
import numpy as np
from gymnasium import spaces as s

ONE = s.Discrete(1)
NESTED = s.Dict(
    {
        "b": s.Tuple((s.Discrete(3, start=-1), s.Box(-1, 1, (), np.float64))),
        "a": s.MultiBinary(2),
        "c": s.Discrete(1000, start=1),
    }
)
OBSERVATIONS = {
    "plain": (ONE, 0),
    "start": (s.Discrete(3, start=-1), np.int64(1)),
    "matrix": (s.Box(0, 255, (2, 2), np.uint8), np.array([[1, 2], [3, 255]], np.uint8)),
    "unbounded": (s.Box(-np.inf, np.finfo(np.float32).max, (1,)), np.float32([0.1])),
    "flags": (s.Box(0, 1, (2,), np.bool_), np.array([True, False])),
    "multi": (s.MultiDiscrete([2, 3], start=[5, -1]), np.array([6, 0])),
    "binary": (s.MultiBinary([2, 1]), np.int8([[0], [1]])),
    "tuple": (s.Tuple((s.Discrete(2), s.Dict(x=s.Discrete(2)))), (1, {"x": True})),
    "nested": (NESTED, {"c": 700, "b": (0, np.array(0.25)), "a": np.int8([1, 0])}),
    "text": (s.Dict(name=s.Text(5)), {"name": "a"}),
    "outside": (s.Discrete(3, start=1), 0),
    "misshapen": (s.Box(0, 1, (2,)), np.float32([0, 0, 0])),
}
ACTIONS = {
    "plain": s.Discrete(3),
    "start": s.Discrete(3, start=-1),
    "multi": s.MultiDiscrete([2, 3], start=[5, 1], dtype=np.int32),
    "matrix": s.Box(0, 9, (2, 2), np.float32),
    "whole": s.Box(0, 9, (2,), np.int16),
    "huge": s.MultiDiscrete([100] * 20),
    "tuple": s.Tuple((ONE, ONE)),
}


class Case(gymnasium.Env):
    """Shows one observation for ever, and pays the action's components as decimal digits."""

    def __init__(self, observation="plain", action="plain", mask=None, end=0, run=""):
        self.observation_space, self.observation = OBSERVATIONS[observation]
        self.action_space = ACTIONS[action]
        self.mask, self.end, self.run = mask, end, run

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.time = 0
        return self.observation, self.info()

    def step(self, action):
        assert self.action_space.contains(action), action
        self.time += 1
        reward = sum(float(x) * 10**i for i, x in enumerate(np.ravel(action)[::-1]))
        if self.run == "print":
            print('@@riskgym {"error": "from Python"}', flush=True)
            ctypes.CDLL(None).puts(b'@@riskgym {"error": "from C"}')
            ctypes.CDLL(None).fflush(None)
            assert os.read(0, 1) == b""
        elif self.run == "threads":
            reward = int(os.environ.get("OPENBLAS_NUM_THREADS", -1))
        elif self.run == "import":
            __import__("riskgym_absent_package")
        return self.observation, reward, self.time == self.end, False, self.info()

    def info(self):
        return {} if self.mask is None else {"action_mask": self.mask}


class Method(Case):
    """Allows only the action whose number is the time."""

    def action_masks(self):
        return np.arange(3) == self.time


class Endless(Case):
    """Never ends. Action 1 pays NaN, and action 2 raises."""

    def step(self, action):
        if action == 2:
            raise KeyError("shelf")
        return 0, np.nan if action else 0, False, False, {}


class Reuser(Case):
    """All copies write to one array, until action 2 shows numbers that fit no byte."""

    shown = np.zeros(2, np.uint8)

    def __init__(self):
        super().__init__()
        self.observation_space, self.observation = s.Box(0, 255, (2,), np.uint8), self.shown

    def step(self, action):
        self.shown[:] = action, 255
        return np.array([0.5, 300]) if action == 2 else self.shown, 0.0, False, False, {}


gymnasium.register("Endless-v0", Endless, disable_env_checker=True, order_enforce=False)
gymnasium.register("Case-v0", Case)
gymnasium.register("Method-v0", Method)
