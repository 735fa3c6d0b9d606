"""A Stable-Baselines3 model as a policy. Its file names its network, so any algorithm loads."""

from __future__ import annotations

import inspect
import itertools
import pickle
import zipfile
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from policy_forms import Problem, Rows, UnusableError, apply, choose, chunk_size, in_chunks
from stable_baselines3.common.save_util import load_from_zip_file


def load(path: str) -> tuple[Any, dict[str, Any]]:
    """Give a model's network and settings."""
    if not zipfile.is_zipfile(path) or "data" not in zipfile.ZipFile(path).namelist():
        raise UnusableError(f"{path} is not a model that Stable-Baselines3 saved with model.save")
    # These serve only learning, and may not unpickle in another version of Python.
    unused = dict.fromkeys(
        ("learning_rate", "lr_schedule", "clip_range", "clip_range_vf", "exploration_schedule")
    )
    with open(path, "rb") as file:
        data, parameters, _ = load_from_zip_file(file, device="cpu", custom_objects=unused)
    kind, keywords = data["policy_class"], dict(data.get("policy_kwargs", {}))
    if any("Recurrent" in base.__name__ for base in kind.__mro__):
        raise UnusableError(
            "the model is recurrent, and riskgym carries no policy's state from step to step; "
            "train one on stacked observations"
        )
    keywords.pop("device", None)
    if (
        "gae_lambda" in data
        and "use_sde" in data
        and not any("Maskable" in base.__name__ for base in kind.__mro__)
    ):
        keywords["use_sde"] = data["use_sde"]
    if (
        "optimizer_class" in inspect.signature(kind).parameters
    ):  # a real one takes seconds to import
        keywords["optimizer_class"] = lambda *_, **__: None
    schedule = [] if kind.__name__.startswith("ARS") else [lambda _: 0.0]
    network = kind(data["observation_space"], data["action_space"], *schedule, **keywords)
    network.load_state_dict(parameters["policy"])
    network.set_training_mode(False)
    return network, data


def describe(space: Any) -> dict[str, Any]:
    """Describe actions as riskgym's Gymnasium bridge does."""
    if isinstance(space, spaces.Box):
        low, high = (
            [x if abs(x) < 1e38 else None for x in b.ravel().tolist()]
            for b in (space.low, space.high)
        )
        return {"low": low, "high": high}
    if isinstance(space, spaces.Discrete):
        return {"labels": [str(space.start + i) for i in range(space.n)]}
    counts = np.full(space.shape, 2) if isinstance(space, spaces.MultiBinary) else space.nvec
    combinations = itertools.product(*map(range, counts.ravel()))
    return {"labels": [f"[{' '.join(map(str, c))}]" for c in combinations]}


class Policy:
    """Runs the model's network."""

    def __init__(self, options: dict[str, Any], problem: Problem) -> None:
        torch.set_num_threads(1)
        torch.set_grad_enabled(False)
        self.problem, (self.network, data) = problem, load(options["file"])
        network, action = self.network, describe(self.network.action_space)
        self.space, self.box = network.observation_space, "low" in action
        self.hello: dict[str, Any] = {"warnings": []}
        if problem.logged or self.box:
            self.hello["action"] = action
        if not problem.logged and (len(action.get("labels", [])), len(action.get("low", []))) != (
            problem.actions,
            problem.action_width,
        ):
            raise UnusableError(
                f"the model's actions are {network.action_space}, unlike the problem's"
            )
        self.check_observations()
        self.normalizer = None
        if options["normalize"]:
            with open(options["normalize"], "rb") as file:
                self.normalizer = pickle.load(file)
            if not hasattr(self.normalizer, "normalize_obs"):
                raise UnusableError(f"{options['normalize']} is not what VecNormalize.save wrote")
        elif "gae_lambda" in data and data.get("_last_original_obs") is not None:
            # Off-policy models keep that observation in any case, so they do not tell.
            self.hello["warnings"].append(
                "the model was trained with VecNormalize; if that scaled its observations, "
                "give the file of its statistics with normalize=FILE"
            )
        self.values = getattr(network, "q_net", None) or getattr(network, "quantile_net", None)
        self.gaussian = hasattr(getattr(network, "actor", None), "get_action_dist_params")
        self.draw = options["stochastic"] and bool(
            self.values or self.gaussian or hasattr(network, "get_distribution")
        )
        self.exploration = data.get("exploration_rate", 0.0)
        if self.draw and data.get("use_sde"):
            raise UnusableError(
                "the model's noise (use_sde) lasts from step to step; use deterministic=true"
            )
        self.hello["squashed"] = self.draw and self.gaussian

    def check_observations(self) -> None:
        """Refuse a model of other observations."""
        space, problem = self.space, self.problem
        if isinstance(space, spaces.Discrete):
            self.hello["observation"] = problem.reading("index")
            fits = problem.logged or space.n == problem.observation["count"]
        elif isinstance(space, spaces.Box):
            self.hello["observation"] = problem.reading("vector")
            fits = problem.width == np.prod(space.shape)
        else:
            fits = (
                bool(problem.form) and not problem.logged and problem.width == spaces.flatdim(space)
            )
        if not fits:
            has = (
                f"{problem.width} numbers"
                if problem.width
                else f"{problem.observation['count']} states"
            )
            raise UnusableError(
                f"the model's observations are {space!s:.200}, and the problem's are {has}; "
                "give the environment the wrappers that the model was trained with"
            )

    def row(self) -> int:
        """Blame the first row, as all are worked on at once."""
        return 0

    def run(self, observations: Any) -> list[Any]:
        """Give actions, a mean and a deviation, or a score for each action."""
        network = self.network
        if (self.box and not self.draw) or not (
            self.box or self.values or hasattr(network, "get_distribution")
        ):
            return [network.predict(observations, deterministic=True)[0]]
        tensor = network.obs_to_tensor(observations)[0]
        if self.values:
            values = self.values(tensor)
            return [(values.mean(1) if values.ndim == 3 else values).numpy()]
        if self.gaussian:
            mean, log_deviation, _ = network.actor.get_action_dist_params(tensor)
            return [mean.numpy(), log_deviation.exp().numpy()]
        wrapped = network.get_distribution(tensor)
        law = getattr(wrapped, "distributions", None) or wrapped.distribution
        if self.box:
            return [law.mean.numpy(), law.stddev.numpy()]
        if isinstance(law, torch.distributions.Bernoulli):
            parts = [torch.stack([torch.zeros_like(x), x], 1) for x in law.logits.T]
        else:
            parts = [part.logits for part in (law if isinstance(law, list) else [law])]
        joint = parts[0]
        for part in parts[1:]:
            joint = (joint[:, :, None] + part[:, None, :]).flatten(1)
        return [joint.numpy()]

    def answer(self, rows: Rows) -> dict[str, Any]:
        """Answer a request."""
        observations = self.problem.model_input(rows, isinstance(self.space, spaces.Discrete))
        if isinstance(self.space, spaces.Box) and (self.problem.logged or not self.problem.form):
            observations = observations.astype(self.space.dtype).reshape(-1, *self.space.shape)
        if self.normalizer is not None:
            observations = apply(np.asarray, self.normalizer.normalize_obs(observations))
        first, *rest = in_chunks(self.run, observations, rows.count, chunk_size(self.problem))
        if rest:
            return {"mean": first, "deviation": rest[0]}
        if self.box or first.ndim == 1:
            return {"action": first}
        reply = choose(first, rows, self.draw and not self.values)
        allowed = rows.allowed(first.shape[1])
        if self.draw and self.values:
            greedy = np.arange(first.shape[1]) == reply["action"][:, None]
            uniform = allowed / allowed.sum(1, keepdims=True)
            reply = {"probabilities": (1 - self.exploration) * greedy + self.exploration * uniform}
        if (
            "Maskable" not in type(self.network).__name__
            and not allowed[np.arange(rows.count), first.argmax(1)].all()
        ):
            reply["warnings"] = [
                "the model prefers actions that the mask forbids, and takes allowed ones instead; "
                "so it may score otherwise than in Stable-Baselines3, which ignores the mask"
            ]
        return reply
