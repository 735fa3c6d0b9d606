"""Serves copies of one Gymnasium environment, one to a slot, as docs/protocol.md describes."""

from __future__ import annotations

import json
import os
import sys
import time
from typing import Any, Callable

import gymnasium
import numpy as np
from gymnasium.wrappers import OrderEnforcing, TimeLimit

from gym_audit import Audit, seed_globals
from gym_cost import Meter, preload
from gym_packed import Vectors, pack, unpack
from gym_spaces import Actions, LimitError, Observations, UnusableError, scalar

MAX_SLOTS = 256
BUSY_SECONDS = 0.05  # between two signs of life during a request
MASK_KEYS = ("action_mask", "action_masks")
REPLY_BYTES = 4 << 20  # what the slots of a large space are sized to
MAX_UNLIMITED_STEPS = 100_000  # of an episode whose environment has no time limit
MAX_UNLIMITED_SLOTS = 64  # fewer, so that an endless episode shows sooner


def keeps_box2d_world(env: Any) -> bool:
    """Say whether it is one of Gymnasium's own that use one Box2D world for all episodes.

    The order in which a world solves its contacts depends on the bodies that it once held, so
    only a new copy repeats an episode. A user's code may mean to keep state, and is left alone.
    """
    entry = env.spec.entry_point if env.spec and not env.spec.additional_wrappers else None
    return str(entry).startswith(
        ("gymnasium.envs.box2d.bipedal_walker:", "gymnasium.envs.box2d.car_racing:")
    )


class Bridge:
    """Answers requests. It makes a slot's environment on the slot's first reset."""

    def __init__(self, env_id: str, options: dict[str, Any], busy: Callable[[], None]) -> None:
        self.env_id, self.options, self.busy = env_id, options, busy
        self.due = 0.0  # when to say that it is busy
        self.envs: dict[int, Any] = {}
        self.mask_methods: dict[int, Callable[[], Any]] = {}
        self.slot: int | None = None  # the one to blame for an exception, if any is
        limit = options.get("max_episode_steps")
        if limit is not None:
            if type(limit) not in (int, float) or limit % 1 or not (limit >= 1 or limit == -1):
                raise UnusableError(
                    f"max_episode_steps is {limit!r}; it must be a whole number of steps, "
                    "or -1 for no limit"
                )
            limit = options["max_episode_steps"] = int(limit)
        preload(env_id)
        meter = Meter()
        first = self.make(0)
        self.slots = int(os.environ["RISKGYM_SLOTS"])
        if budget := os.environ.pop("RISKGYM_GYM_MEMORY", None):  # or else it is settled
            self.slots = min(self.slots, meter.copies(int(budget)))
        self.observations = Observations(first.observation_space)
        self.vectors = Vectors(self.observations)
        self.actions = Actions(first.action_space)
        self.horizon = max((first.spec.max_episode_steps if first.spec else limit) or 0, 0)
        self.watches_age = not self.horizon and limit != -1
        size = 26 * len(self.observations.description.get("low", ())) + 6 * self.actions.count
        most = MAX_UNLIMITED_SLOTS if self.watches_age else MAX_SLOTS
        self.slots = max(1, min(self.slots, most, REPLY_BYTES // (size + 1)))
        # The bridge counts steps anyway, so it does the work of an outermost TimeLimit.
        self.truncates = type(first) is TimeLimit and self.horizon > 0
        self.max_age = self.horizon if self.truncates else sys.maxsize
        if self.watches_age:
            self.max_age = MAX_UNLIMITED_STEPS + 1
        self.ages = [0] * self.slots
        self.cores: list[Any] = [None] * self.slots
        keys = getattr(first.observation_space, "spaces", ())
        self.mask_key = next((k for k in MASK_KEYS if isinstance(keys, dict) and k in keys), None)
        self.audit = Audit()
        self.renews = keeps_box2d_world(first)

    def make(self, slot: int) -> Any:
        """Make a slot's environment. Gymnasium's own checker watches only the first."""
        options = {"disable_env_checker": True, **self.options} if self.envs else self.options
        if slot in self.envs:
            self.envs.pop(slot).close()
        env = self.envs[slot] = gymnasium.make(self.env_id, **options)
        try:
            method = env.get_wrapper_attr("action_masks")
        except AttributeError:
            return env
        if callable(method):
            self.mask_methods[slot] = method
        return env

    def core(self, env: Any) -> Any:
        """Find what to step, under the wrappers whose work is done elsewhere.

        riskgym itself refuses a step before a reset.
        """
        if self.truncates and type(env) is TimeLimit:
            env = env.env
        return env.env if type(env) is OrderEnforcing else env

    def hello(self) -> dict[str, Any]:
        """Describe the problem."""
        return {
            "version": 1,
            "observation": {**self.observations.description, "form": self.observations.form},
            "action": {**self.actions.description, "form": self.actions.form},
            "horizon": self.horizon,
            "slots": self.slots,
            "packed": True,
            "warnings": self.observations.warnings,
        }

    def report(self) -> dict[str, list[str]]:
        """Answer the request for an audit, which ends the episode of the first slot."""
        return self.audit.report(self.envs[0], self.slots == 1)

    def pulse(self) -> None:
        """Say that the request is still being worked on."""
        self.busy()
        self.due = time.monotonic() + BUSY_SECONDS

    def answer(self, request: dict[str, Any]) -> tuple[bytes, bytes | memoryview]:
        """Carry out a request's resets, and then its steps. Return JSON, and bytes to attach."""
        self.due = time.monotonic() + BUSY_SECONDS
        self.observations.indexes.clear()
        resets, steps, actions = request["reset"], request["step"], request["action"]
        allowed = [self.reset(slot, seed) for slot, seed in zip(resets, request["seed"])]
        self.slot = None
        if isinstance(actions, str):
            actions = unpack(actions).reshape(len(steps), -1)
        rewards, ends, masks = self.step(steps, self.actions.decode(actions))
        vectors = self.vectors.take()
        self.require_finite("a reward", rewards, steps)
        self.require_finite("an observation", vectors, resets + steps)
        self.slot = None

        columns = {
            b"index": np.array(self.observations.indexes, float),
            b"vector": vectors,
            b"reward": rewards,
            b"terminated": ends[0],
            b"truncated": ends[1],
        }
        attached = columns.pop(b"vector").data if vectors.dtype == np.uint8 else b""
        pieces = [b'{"allowed":', b"null"]
        if any(allowed) or any(masks):
            pieces[1] = json.dumps(allowed + masks).encode()
        for key, array in columns.items():
            if array.size:
                pieces += [b',"%b":' % key, *pack(array)]
        return b"".join([*pieces, b"}"]), attached

    def reset(self, slot: int, seed: int) -> list[bool] | None:
        """Start a slot's episode, and return its mask."""
        self.slot = slot
        env = self.envs[slot] if slot in self.envs and not self.renews else self.make(slot)
        if time.monotonic() > self.due:
            self.pulse()
        if self.slots == 1:  # the global generators are this copy's own
            seed_globals(seed)
        observation, info = env.reset(seed=seed)
        if slot == 0 and not self.audit.first:
            self.audit.begin(env, seed)
        self.vectors.add(observation)
        self.cores[slot], self.ages[slot] = self.core(env), 0
        return self.allowed(slot, observation, info)

    def step(self, slots: list[int], actions: list[Any]) -> tuple[Any, Any, list[Any]]:
        """Step the slots. Return the rewards, a row each for terminated and truncated, and masks.

        All else in the bridge is paid for once a request or an episode, and this loop at each step.
        """
        cores, ages, max_age, observe = self.cores, self.ages, self.max_age, self.vectors.add
        now, has_masks = time.monotonic, bool(self.mask_methods or self.mask_key)
        rewards: list[float] = []
        ends = np.zeros((2, len(slots)), np.uint8)
        masks: list[list[bool] | None] = [None] * len(slots)
        for slot, action in zip(slots, actions):
            self.slot = slot
            if now() > self.due:
                self.pulse()
            observation, reward, terminated, truncated, info = cores[slot].step(action)
            observe(observation)
            rewards.append(reward if type(reward) is float else scalar("the reward", reward))
            ages[slot] = age = ages[slot] + 1
            if age >= max_age:
                if not self.truncates:
                    raise self.endless()
                truncated = True
            if terminated is not False and (terminated := scalar("terminated", terminated)):
                ends[0, len(rewards) - 1] = 1
            if truncated is not False and scalar("truncated", truncated):
                ends[1, len(rewards) - 1] = 1
            elif (info or has_masks) and not terminated:
                masks[len(rewards) - 1] = self.allowed(slot, observation, info)
        return np.array(rewards, float), ends, masks

    def allowed(self, slot: int, observation: Any, info: dict[str, Any]) -> list[bool] | None:
        """Find which actions a slot's environment allows now. None stands for all."""
        if not self.actions.count:
            return None
        mask = info.get(MASK_KEYS[0], info.get(MASK_KEYS[1]))
        if mask is None and self.mask_key:
            mask = observation[self.mask_key]
        if mask is None and slot in self.mask_methods:
            mask = self.mask_methods[slot]()
        return None if mask is None else self.actions.allowed(mask)

    def endless(self) -> LimitError:
        """Refuse an episode that seems endless. To cut it off unasked would change its return."""
        return LimitError(
            f"{self.env_id} has no time limit, and an episode has run for over "
            f"{MAX_UNLIMITED_STEPS:,} steps; set one, as in "
            f"gym:id={self.env_id},max_episode_steps=200, or -1 if episodes do end"
        )

    def require_finite(self, what: str, numbers: Any, slots: list[int]) -> None:
        """Refuse NaN and infinity in a flat array. Each slot has as many numbers."""
        if numbers.size and numbers.dtype.kind == "f" and not np.isfinite(numbers).all():
            i = int(np.isfinite(numbers).argmin())
            self.slot = slots[i * len(slots) // len(numbers)]
            raise UnusableError(f"{what} holds {numbers[i]}; return only finite numbers")

    def close(self) -> None:
        """Close every environment."""
        for env in self.envs.values():
            env.close()
