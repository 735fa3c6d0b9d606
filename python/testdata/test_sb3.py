"""A Stable-Baselines3 model in memory acts as its own predict does."""

import pathlib
import subprocess
import sys
import unittest

import cloudpickle
import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import riskgym


class Echo(gymnasium.Env):
    observation_space = gymnasium.spaces.Box(-100, 100, (1,))
    action_space = gymnasium.spaces.Box(-1, 1, (1,))

    def reset(self, *, seed=None, options=None):
        return np.array([50], np.float32), {}

    def step(self, action):
        return np.array([50], np.float32), float(action[0]), True, False, {}


class Model(unittest.TestCase):
    def test_statistics_travel_with_it(self):
        envs = VecNormalize(DummyVecEnv([Echo]))
        envs.obs_rms.mean[:] = 51
        model = PPO("MlpPolicy", envs, seed=1)
        observation = Echo().reset()[0]
        want = model.predict(envs.normalize_obs(observation), deterministic=True)[0][0]
        self.assertGreater(abs(want - model.predict(observation, deterministic=True)[0][0]), 1e-4)
        # The class travels by value, so that the environment's process need not import torch.
        cloudpickle.register_pickle_by_value(sys.modules[__name__])
        result = riskgym.evaluate(Echo, model, "mean", episodes=4, workers=1)
        self.assertAlmostEqual(result.value, want, delta=1e-6)
        self.assertEqual(list(result.table.policy), ["PPO"])

    def test_worked_example(self):
        script = pathlib.Path(__file__).with_name("safer.py")
        budgets = ["--sb3-steps=2048", "--steps=60000", "--episodes=4000"]
        said = subprocess.check_output([sys.executable, script, *budgets], text=True)
        self.assertIn("Differences from the first policy", said)
        saved = "press.onnx" if "has the better tail" in said else "press.zip"
        self.assertTrue(pathlib.Path(saved).exists())
