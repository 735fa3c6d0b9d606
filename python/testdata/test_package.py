"""The package's functions, called as a user calls them."""

import gc
import os
import pathlib
import pickle
import sys
import tempfile
import threading
import unittest
import warnings
from unittest import mock

import gymnasium
import numpy as np
import onnxruntime
import pandas as pd
from toys import Match, Remade, Taxi

import riskgym
from riskgym import Spec

RETURNS = [-10, 0, 0, 10]  # the worse half has the mean -5
SMALL = {"episodes": 8, "workers": 1}


class Case(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("ignore")
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)


class Stored(Case):
    def test_spaces_of_version_1(self):
        """The policy was trained to answer a door's 1 or 2 with 5 or 6."""
        policy = riskgym.load(pathlib.Path(__file__).with_name("policy.json")).policy
        self.assertEqual([policy.act({"open": door}) for door in (1, 2)], [5, 6])


class Data(Case):
    def test_forms_of_returns(self):
        dated = pd.Series(RETURNS, pd.period_range("2020-01", periods=4, freq="M"))
        pd.DataFrame({"x": RETURNS}).to_csv('-a, "b".csv', index=False)
        cases = [
            (RETURNS, {}),
            (np.array(RETURNS, np.float32), {}),
            (dated, {}),
            (pd.Series(RETURNS, pd.Index([1, 2, 3, 4], name="year"), name=0), {}),
            (pd.DataFrame({0: [1] * 4, 1: RETURNS, 2: [1, "a", None, 2.5]}), {"column": 1}),
            (pd.DataFrame({("a", "x"): 1, ("a", "y"): RETURNS}), {"column": ("a", "y")}),
            ([np.nan, *RETURNS, None], {"missing": np.nan}),
            ([-10, 0, 10], {"weights": np.array([1, 2, 1])}),
            ([-10, 0, 10], {"weights": pd.Series([1, 2, 1], [1, 0, 2])}),
            (pd.Series([-10, 0, 10]), {"weights": pd.Series([2, 1, 1], [1, 0, 2])}),
            ([10, 0, 0, -10], {"losses": True, "interval": "band", "bounds": (-20, 20)}),
            (pathlib.Path('-a, "b".csv'), {}),
        ]
        for hidden in ({}, {"pyarrow": None}):
            for data, flags in cases:
                with self.subTest(data=data, hidden=hidden), mock.patch.dict(sys.modules, hidden):
                    self.assertEqual(riskgym.risk(data, Spec("cvar", alpha=0.5), **flags).value, -5)

    def test_dates_order_prices(self):
        prices = pd.Series([121.0, 110.0, 100.0], pd.date_range("2020-01-01", periods=3)[::-1])
        self.assertAlmostEqual(riskgym.risk(prices, "mean", prices=True).value, 0.1)

    def test_log(self):
        log = pd.DataFrame(
            {"a, b": pd.Categorical(["x", "y", "x", "y"]), 7: [1, 10, 3, 20], "propensity": 0.5},
            pd.Index([1, 2, 3, 4], name="visit"),
        )
        table = pd.DataFrame({"action": ["x"], "probability": [1.0]})
        columns = {"action": "a, b", "reward": 7, "episode": "visit"}
        result = riskgym.evaluate_log(
            log, {"<b>": table, "any": "uniform"}, "mean", columns=columns
        )
        self.assertEqual(dict(zip(result.table.policy, result.table.value)), {"<b>": 2, "any": 8.5})
        self.assertEqual(list(result.differences.policy), ["any"])
        self.assertIn("&lt;b&gt;", result._repr_html_())
        self.assertNotIn("<b>", result._repr_html_())
        self.assertNotIn("riskgym-", str(result.json))

    def test_train_log(self):
        draw = np.random.default_rng(1)
        log = pd.DataFrame({"state": draw.choice([3, 8], 1000), "propensity": 0.5})
        log["action"] = draw.choice(["go", "wait"], 1000, p=[0.5, 0.5])
        log["gain"] = ((log.state == 3) == (log.action == "go")) + draw.normal(0, 0.1, 1000)
        run = riskgym.train_log(log, "mean", columns={"reward": "gain"})
        self.assertEqual(run.verdict, "better")
        self.assertAlmostEqual(run.gains.value[0], 0.5, delta=0.15)
        self.assertEqual([run.act(s) for s in (3, 8.0, 0)], ["go", "wait", run.otherwise])
        self.assertIn("Verdict: better", repr(run))

        columns = {"reward": "gain", "state": ["x"]}
        log = log.rename(columns={"state": "x"})
        run = riskgym.train_log(log, columns=columns)
        self.assertEqual([run.act([3]), run.act([8])], ["go", "wait"])
        self.assertEqual([run.act({"y": 8, "x": 3}), run.act(pd.Series({"x": 8}))], ["go", "wait"])
        self.assertEqual(run.act({"x": 3}, mask=[0, 1]), "wait")
        answers = run.policy.act_on(pd.DataFrame({"x": [8, 3]}, index=[5, 2]))
        self.assertEqual(dict(answers.policy_action), {5: "wait", 2: "go"})
        with tempfile.TemporaryDirectory() as folder:
            run.policy.export(f"{folder}/model.onnx")
            model = onnxruntime.InferenceSession(f"{folder}/model.onnx")
        (actions,) = model.run(["action"], {"observation": np.float32([[3], [8]])})
        self.assertEqual(list(actions), [0, 1])

    def test_a_list_of_states_names_features(self):
        log = pd.DataFrame({"action": [0, 1, 0, 1], "reward": [1, 10, 3, 20], "propensity": 0.5})
        log["km/h"] = [5, 5, None, None]

        def rule(row):
            return int(row["km/h"] != 5)

        result = riskgym.evaluate_log(log, rule, "mean", columns={"state": ["km/h"]})
        self.assertEqual(result.value, (1 + 20) / 2)

    def test_bins_are_labels(self):
        log = pd.DataFrame({"action": [0, 1, 0, 1], "reward": [1, 10, 3, 20], "propensity": 0.5})
        log["state"] = pd.cut([5, 5, 15, 15], [0, 10, 20])
        table = pd.DataFrame({"state": ["(0, 10]", "(10, 20]"], "action": [0, 1]})
        self.assertEqual(riskgym.evaluate_log(log, table, "mean").value, (1 + 20) / 2)

    def test_warnings_and_errors(self):
        with self.assertWarns(riskgym.RiskgymWarning) as caught:
            result = riskgym.risk(np.arange(200.0) % 17, "cvar:0.01")
        self.assertEqual(caught.filename, __file__)
        self.assertIn(caught.warning.kind, result.warning_kinds)
        with self.assertRaisesRegex(riskgym.InputError, "the data.* row 2"):
            riskgym.risk([1, np.nan, 2])
        with self.assertRaisesRegex(riskgym.InputError, "index does not match"):
            riskgym.risk(pd.Series([1, 2], ["a", "b"]), weights=pd.Series([1, 2]))
        with self.assertRaisesRegex(riskgym.InputError, "--colum"):
            riskgym.risk(RETURNS, colum="x")
        with self.assertRaisesRegex(riskgym.InputError, "gridrisk"):
            riskgym.evaluate("gridrsk", "uniform")


class Objects(Case):
    def test_forms_of_environments(self):
        gymnasium.register("Mine-v0", lambda: Taxi(5), max_episode_steps=2)
        made = Taxi(4)
        pathlib.Path("elsewhere").mkdir()
        pathlib.Path("elsewhere/far.py").write_text("from toys import Taxi as Far")
        for env, want in [
            (Taxi, 3),
            (Spec(Taxi, pay=2, max_episode_steps=2), 4),
            (lambda: made, 12),
            (gymnasium.make("CartPole-v1", max_episode_steps=4), 4),
            ("Mine-v0", 10),
            ("gym:far:Far,pay=7", 21),
        ]:
            with self.subTest(env=env), mock.patch("sys.path", [*sys.path, "elsewhere"]):
                result = riskgym.evaluate(env, "uniform", "mean", **SMALL)
                self.assertEqual(result.value, want)
                self.assertNotIn("shared_state", result.warning_kinds)

    def test_copies_that_lose_changes_warn(self):
        changed = Remade()
        changed.pay = 2
        with self.assertWarnsRegex(riskgym.RiskgymWarning, "constructor's arguments"):
            self.assertEqual(riskgym.evaluate(changed, "uniform", "mean", **SMALL).value, 3)

    def test_functions(self):
        def wrong(observation):
            return np.array([11 - observation["cue"], 0])

        policies = [lambda o: [o["cue"], 1], wrong, lambda o: [o["cue"], 0]]
        table = riskgym.evaluate(Match, policies, ["mean", "cvar"], episodes=24, workers=1).table
        self.assertEqual(list(table.policy[::2]), ["lambda", "wrong", "lambda 2"])
        self.assertEqual(list(table.value), [2, 2, 0, 0, 1, 1])

    def test_failures_name_the_cause(self):
        def broken(observation):
            return 1 // 0

        with self.assertRaisesRegex(riskgym.Error, r"(?s)broken.*ZeroDivision.*1 // 0") as caught:
            riskgym.evaluate("houseprice", broken, **SMALL)
        self.assertNotIn("riskgym_policy", str(caught.exception))
        lock = threading.Lock()
        with self.assertRaisesRegex(riskgym.InputError, "cannot be sent.*lock"):
            riskgym.evaluate("houseprice", lambda _: lock.locked())

    def test_select_and_collect(self):
        env, policies = "singlestate:rewards=0/1", {"no": "probs:1/0", "yes": "probs:0/1"}
        chosen = riskgym.select(env, policies, "mean", budget=100)
        self.assertEqual((chosen.name, chosen.value), ("yes", 1))
        self.assertEqual(list(riskgym.collect(env, "probs:0/1", episodes=2).reward), [1, 1])
        self.assertEqual(os.listdir(), [])


class Policies(Case):
    def test_own_forms_survive_saving(self):
        run = riskgym.train(Match, "mean", episodes=2e3, eval_episodes=50, workers=1)
        self.assertEqual(os.listdir(), [])
        run.policy.save('a, "b".json')
        loaded = riskgym.load('a, "b".json').policy
        for policy in (run.policy, loaded, pickle.loads(pickle.dumps(loaded))):
            for cue in (5, 6):
                self.assertEqual(policy.act({"cue": cue, "rest": [0]}).tolist(), [cue, 1])
        seen = {"cue": 5, "rest": [0]}
        self.assertEqual(loaded.act(seen, mask=([0, 1], [1, 0])).tolist(), [6, 0])
        with self.assertRaisesRegex(riskgym.InputError, "cue"):
            loaded.act({"cue": 0, "rest": [0]})
        both = [run, lambda observation: loaded.act(observation)]
        table = riskgym.evaluate(Match, both, "mean", **SMALL).table
        self.assertEqual((table.policy[0], table.value[1]), ("learned", 2))

    def test_run_folder(self):
        flags = {"policy": "mlp:time=true", "episodes": 100, "eval_episodes": 20, "out": "a b"}
        run = riskgym.train("cartpole:20", "mean", **flags)
        with self.assertRaisesRegex(riskgym.InputError, "already has"):
            riskgym.train("cartpole:20", "mean", **flags)
        loaded = riskgym.load("a b")
        self.assertEqual((loaded.value, len(loaded.metrics)), (run.value, len(run.metrics)))
        policy, observation = loaded.policy, [0.0, 0.5, 0.1, -1.0]
        with self.assertWarnsRegex(riskgym.RiskgymWarning, "time"):
            policy.act(observation)
        with self.assertRaisesRegex(riskgym.InputError, "4 numbers"):
            policy.act([1.0], time=0)
        with self.assertRaises(riskgym.Error):
            policy.act(observation, time=0, mask=[0, 0])

        policy.export("a b/model.onnx")
        session = onnxruntime.InferenceSession("a b/model.onnx")
        kinds = {"tensor(float)": np.float32, "tensor(int64)": np.int64}
        given = {"observation": [observation], "time": [7]}
        feed = {x.name: np.array(given[x.name], kinds[x.type]) for x in session.get_inputs()}
        want = session.run(["probabilities"], feed)[0][0]
        np.testing.assert_allclose(policy.probabilities(observation, 7), want, atol=1e-5)
        draws = [policy.act(observation, 7, 0.0, False, seed=seed) for seed in range(400)]
        self.assertAlmostEqual(np.mean(draws), want[1], delta=4 * 0.5 / 400**0.5)

        process = policy._actor.process
        self.assertIsNone(process.poll())
        del policy, loaded
        gc.collect()
        self.assertEqual(process.poll(), 0)

    def test_frontier(self):
        trade = riskgym.frontier("gridrisk", "cvar", points=3)
        self.assertEqual(list(trade.table["name"]), ["point-1", "point-2", "point-3"])
        middle = trade.table.iloc[1]
        again = riskgym.evaluate("gridrisk", trade.policies[1], "cvar", method="exact")
        self.assertAlmostEqual(again.value, middle["value"])
        plan = riskgym.solve("gridrisk", subject_to=f"cvar >= {middle['value']}")
        self.assertAlmostEqual(plan.value, middle["mean"])
        with self.assertRaisesRegex(riskgym.Error, "5.981479"):
            riskgym.solve("gridrisk", subject_to="cvar >= 6")

    def test_floors(self):
        floors = ["cvar:0.1 >= -1000", "mean >= 1000"]
        with self.assertWarnsRegex(riskgym.RiskgymWarning, "missed"):
            run = riskgym.train("gridrisk", "mean", subject_to=floors, episodes=3000)
        self.assertEqual(run.floors.verdict.tolist(), ["met", "missed"])
        self.assertEqual(run.floors.at_least.tolist(), [-1000, 1000])
        self.assertIn("multiplier_2", run.metrics)

    def test_plan(self):
        run = riskgym.solve("singlestate:rewards=0/3/1", "mean")
        self.assertEqual((run.value, run.optimal, run.policy.act(0, 0, 0.0)), (3, True, 1))
        pathlib.Path("other.json").write_text("{}")
        with self.assertRaisesRegex(riskgym.InputError, "other.json"):
            riskgym.load("other.json")
