"""Serves copies of one Gymnasium environment, one to a slot, as docs/protocol.md describes."""

from __future__ import annotations

import json
import math
import os
import time
from typing import Any, Callable

import gymnasium

from gym_audit import Audit, seed_globals
from gym_cost import Meter, preload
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
        self.ages: dict[int, int] = {}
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
        self.actions = Actions(first.action_space)
        self.horizon = max((first.spec.max_episode_steps if first.spec else limit) or 0, 0)
        self.watches_age = not self.horizon and limit != -1
        size = 26 * len(self.observations.description.get("low", ())) + 6 * self.actions.count
        most = MAX_UNLIMITED_SLOTS if self.watches_age else MAX_SLOTS
        self.slots = max(1, min(self.slots, most, REPLY_BYTES // (size + 1)))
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

    def hello(self) -> dict[str, Any]:
        """Describe the problem."""
        return {
            "version": 1,
            "observation": self.observations.description,
            "action": self.actions.description,
            "horizon": self.horizon,
            "slots": self.slots,
            "warnings": self.observations.warnings,
        }

    def report(self) -> dict[str, list[str]]:
        """Answer the request for an audit, which ends the episode of the first slot."""
        return self.audit.report(self.envs[0], self.slots == 1)

    def pulse(self) -> None:
        """Say that the request is still being worked on."""
        self.busy()
        self.due = time.monotonic() + BUSY_SECONDS

    def answer(self, request: dict[str, Any]) -> str:
        """Carry out a request's resets, and then its steps. The reply is JSON."""
        envs, observe, methods = self.envs, self.observations.add, self.mask_methods
        now, has_masks = time.monotonic, methods or self.mask_key
        self.due = now() + BUSY_SECONDS
        self.observations.indexes.clear()
        self.observations.vectors.clear()
        allowed: list[list[bool] | None] = []
        for slot, seed in zip(request["reset"], request["seed"]):
            self.slot = slot
            env = envs[slot] if slot in envs and not self.renews else self.make(slot)
            if now() > self.due:
                self.pulse()
            if self.slots == 1:  # the global generators are this copy's own
                seed_globals(seed)
            observation, info = env.reset(seed=seed)
            if slot == 0 and not self.audit.first:
                self.audit.begin(env, seed)
            observe(observation)
            allowed.append(self.allowed(slot, observation, info))
            self.ages[slot] = 0

        rewards, terminations, truncations = [], [], []
        self.slot = None
        for slot, action in zip(request["step"], self.actions.decode(request["action"])):
            self.slot = slot
            if now() > self.due:
                self.pulse()
            observation, reward, terminated, truncated, info = envs[slot].step(action)
            observe(observation)
            rewards.append(reward if type(reward) is float else scalar("the reward", reward))
            if terminated is not False:
                terminated = scalar("terminated", terminated)
            if truncated is not False:
                truncated = scalar("truncated", truncated)
            terminations.append(1 if terminated else 0)
            truncations.append(1 if truncated else 0)
            masked = (info or has_masks) and not (terminated or truncated)
            allowed.append(self.allowed(slot, observation, info) if masked else None)
        if self.watches_age:
            self.age(request["step"])
        self.require_finite("a reward", rewards, request["step"])
        self.require_finite(
            "an observation", self.observations.vectors, request["reset"] + request["step"]
        )
        self.slot = None

        reply: dict[str, list[Any]] = {"index": self.observations.indexes, "reward": rewards}
        optional: dict[str, list[Any]] = {
            "allowed": allowed,
            "terminated": terminations,
            "truncated": truncations,
        }
        reply.update((key, entries) for key, entries in optional.items() if any(entries))
        members = [f'"{key}":{json.dumps(entries)}' for key, entries in reply.items() if entries]
        if self.observations.vectors:
            members.append(f'"vector":{self.observations.vector_json()}')
        return "{" + ",".join(members) + "}"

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

    def age(self, slots: list[int]) -> None:
        """Stop at an episode that seems endless. To cut it off unasked would change its return."""
        for slot in slots:
            self.ages[slot] += 1
            if self.ages[slot] > MAX_UNLIMITED_STEPS:
                self.slot = slot
                raise LimitError(
                    f"{self.env_id} has no time limit, and an episode has run for over "
                    f"{MAX_UNLIMITED_STEPS:,} steps; set one, as in "
                    f"gym:id={self.env_id},max_episode_steps=200, or -1 if episodes do end"
                )

    def require_finite(self, what: str, numbers: list[float], slots: list[int]) -> None:
        """Refuse NaN and infinity, which JSON cannot carry. Each slot has as many numbers."""
        if not math.isfinite(sum(numbers)):
            for i, number in enumerate(numbers):
                if not math.isfinite(number):
                    self.slot = slots[i * len(slots) // len(numbers)]
                    raise UnusableError(f"{what} holds {number}; return only finite numbers")

    def close(self) -> None:
        """Close every environment."""
        for env in self.envs.values():
            env.close()
