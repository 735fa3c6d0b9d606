package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	cartPoleGoal = 475
	someBalance  = 66 // three times what a uniform policy lasts
)

// rows lists the contests. Each count of episodes takes its side about a second.
func (l *lab) rows() []contest {
	house := func(workers int) side { return l.rollouts(workers, "houseprice", "probs:0.9/0.1", 10_000_000) }
	lake := l.rollouts(1, l.tableSpec("frozenlake4x4", 100), "uniform", 8_000_000)
	taxi := []string{"solve", "--env", l.tableSpec("taxi_rainy", 200), "--measure", "mean"}
	taxiTable, taxiStart := l.tableFiles("taxi_rainy")
	millions := fmt.Sprintf("%gM", float64(l.size(largeInput))/1e6)
	goal := strconv.Itoa(cartPoleGoal)
	bridge := func(name, work, id, fromRoot string, episodes int) contest {
		spec := fmt.Sprintf("gym:id=%s%s,python=%q", fromRoot, id, l.python)
		return contest{
			name: name, work: work + " through the bridge", against: "a plain Python loop", target: 0.85,
			agree: withinNoise,
			ours:  lessStartUp(episodes, func(n int) side { return l.rollouts(1, spec, "uniform", n) }),
			peer:  lessStartUp(episodes, func(n int) side { return l.script(1, "plain_gym.py", id, l.count(n)) }),
		}
	}
	outside := func(policy string) func(int) side {
		env := fmt.Sprintf("gym:id=CartPole-v1,python=%q", l.python)
		return func(n int) side { return l.rollouts(1, env, fmt.Sprintf("%s,python=%q", policy, l.python), n) }
	}
	model := l.path("cartpole.zip")
	twoCores := func(name, work, command string) contest {
		args := strings.Fields(command)
		return contest{
			name: name, work: work + " on two workers", against: "one worker", target: 1.7,
			agree: bitIdentical,
			ours:  l.onCores(2, args...), peer: l.onCores(1, args...),
		}
	}

	return []contest{
		{
			name: "house-c", work: "house-price rollouts", against: "a fused C loop", target: 0.5,
			prepare: l.compileC, agree: withinNoise,
			ours: house(1), peer: l.program(1, l.path("houseprice"), l.count(30_000_000)),
		},
		{
			name: "house-numpy", work: "house-price rollouts", against: "batched NumPy", target: 1.5,
			agree: withinNoise,
			ours:  house(1), peer: l.script(1, "house_numpy.py", l.count(8_000_000)),
		},
		{
			name: "house-gym", work: "house-price rollouts", against: "a Gymnasium environment", target: 50,
			agree: withinNoise,
			ours:  house(1), peer: l.script(1, "house_gym.py", l.count(150_000)),
		},
		{
			name: "lake-gym", work: "FrozenLake from its table", against: "Gymnasium's", target: 200,
			prepare: l.writeTables, agree: withinNoise,
			ours: lake, peer: l.script(1, "lake_gym.py", l.count(20_000)),
		},
		{
			name: "lake-envpool", work: "FrozenLake from its table", against: "EnvPool's", target: 5,
			prepare: l.writeTables, agree: withinNoise,
			ours: lake, peer: l.script(1, "lake_envpool.py", l.count(130_000)),
		},
		bridge("bridge", "Gymnasium's CartPole", "CartPole-v1", "", 20_000),
		bridge("bridge-lander", "LunarLander", "LunarLander-v3", "", 1500),
		bridge("bridge-camera", "pictures of 84 × 84 bytes", "camera:Camera-v0", "bench.peers.", 500),
		{
			name: "policy-py", work: "a Python function on Gymnasium's CartPole", against: "a plain Python loop", target: 0.5,
			agree: withinNoise,
			ours:  lessStartUp(12_000, outside("py:bench/peers/plain_policy.py:lean")),
			peer:  lessStartUp(12_000, func(n int) side { return l.script(1, "plain_policy.py", l.count(n)) }),
		},
		{
			name: "policy-sb3", work: "a Stable-Baselines3 model on it", against: "`evaluate_policy`", target: 3,
			prepare: func(ctx context.Context) error {
				return l.do(ctx, l.python, filepath.Join(peersFolder, "sb3_policy.py"), model)
			},
			agree: withinNoise,
			ours:  lessStartUp(6000, outside(fmt.Sprintf("sb3:%q", model))),
			peer:  lessStartUp(400, func(n int) side { return l.script(1, "sb3_policy.py", model, l.count(n)) }),
		},
		{
			name: "workers", work: "rollouts on two workers", against: "one worker", target: 1.7,
			agree: bitIdentical,
			ours:  house(2), peer: house(1),
		},
		{
			name: "pgcpt", work: "tabular `pgcpt`", against: "our bare rollouts", target: 0.5,
			prepare: l.saveLearned, agree: withinNoise,
			ours: l.training, peer: l.rollouts(1, "houseprice", l.path("learned"), 10_000_000),
		},
		{
			name: "cartpole", work: "reaching 475 on CartPole, two cores", against: "Stable-Baselines3 PPO", target: 10,
			agree: bothReach(cartPoleGoal),
			ours:  l.program(2, l.path("library"), "cartpole", goal), peer: l.script(2, "cartpole_ppo.py", goal),
		},
		{
			name: "kernels", work: "256 × 64 × 64 products in float32", against: "NumPy's OpenBLAS", target: 0.7,
			agree: bitIdentical,
			ours:  l.program(1, l.path("library"), "product", l.count(30_000)), peer: l.script(1, "product.py", l.count(30_000)),
		},
		{
			name: "ppo-numpy", work: "all of `ppo` on CartPole", against: "NumPy's forward and backward passes alone", target: 1,
			agree: learnedAndChecked,
			ours:  l.ppo(1), peer: l.script(1, "passes.py", l.count(300_000)),
		},
		{
			name: "ppo-sb3", work: "all of `ppo` on CartPole", against: "Stable-Baselines3 PPO", target: 8,
			agree: bothReach(someBalance),
			ours:  l.ppo(1), peer: l.script(1, "cartpole_steps.py", "30000"),
		},
		{
			name: "ppo-workers", work: "`ppo` on two workers", against: "one worker", target: 1.6,
			agree: bitIdentical,
			ours:  l.ppo(2), peer: l.ppo(1),
		},
		{
			name: "cvar", work: "CVaR of " + millions + " samples", against: "NumPy", target: 1,
			prepare: l.writeSamples, agree: withinRounding,
			ours: l.program(1, l.path("library"), "cvar", l.samplesFile()), peer: l.script(1, "measures.py", "cvar", l.samplesFile()),
		},
		{
			name: "cpt", work: "CPT of " + millions + " samples", against: "NumPy", target: 1,
			prepare: l.writeSamples, agree: withinRounding,
			ours: l.program(1, l.path("library"), "cpt", l.samplesFile()), peer: l.script(1, "measures.py", "cpt", l.samplesFile()),
		},
		{
			name: "wis", work: "`wis` CVaR from a " + millions + "-row CSV", against: "pandas with NumPy", target: 1.5, memoryTarget: 2,
			prepare: l.writeLog, agree: withinRounding,
			ours: l.job(wallClock, "evaluate", "--data", l.logFile(), "--policy", logTarget, "--estimator", "wis", "--measure", "cvar:0.05"),
			peer: l.script(1, "wis.py", l.logFile(), logTarget),
		},
		{
			name: "dr", work: fmt.Sprintf("`dr` with estimated propensities on %gM rows of 20 features", float64(l.size(featureRows))/1e6),
			against: "scikit-learn's histogram boosting", target: 1,
			prepare: l.writeFeatures, agree: withinStdErrs(2),
			ours: l.job(wallClock, "evaluate", "--data", l.featuresFile(), "--policy", "probs:0/1/0/0", "--estimator", "dr", "--estimate-propensity", "--measure", "mean"),
			peer: l.script(1, "dr.py", l.featuresFile()),
		},
		{
			name: "solve", work: "`solve` on taxi_rainy, planning alone", against: "NumPy value iteration", target: 8,
			prepare: l.writeTables, agree: withinRounding,
			ours: medianOf(9, l.job(ownClock, taxi...)), peer: l.script(1, "value_iteration.py", "plan", taxiTable, taxiStart, "200"),
		},
		{
			name: "solve-whole", work: "the same, as a whole command", against: "a whole Python command", target: 3,
			prepare: l.writeTables, agree: withinRounding,
			ours: medianOf(9, l.job(wallClock, taxi...)),
			peer: medianOf(9, withStartUp(l.script(1, "value_iteration.py", "whole", taxiTable, taxiStart, "200"))),
		},
		twoCores("optimize", "`optimize` of the traffic signal", "optimize --problem traffic --optimizer spsa --evaluations "+l.count(20_000)),
		twoCores("optimize-cheap", "`optimize` of a skew normal", "optimize --problem skewnormal --optimizer mps --evaluations "+l.count(6_000_000)),
		twoCores("select", "`select` among CartPole policies",
			"select --env cartpole --policy uniform --policy probs:0.55/0.45 --measure cvar:0.1 --budget "+l.count(1_500_000)),
		twoCores("select-cheap", "`select` among house-price policies",
			"select --env houseprice --policy uniform --policy probs:0.9/0.1 --measure cvar:0.1 --budget "+l.count(2_000_000)),
		twoCores("frontier", "a planned `frontier`", "frontier --env gridrisk --measure cvar:0.05 --points "+l.count(80)),
		twoCores("frontier-trained", "a trained `frontier`",
			"frontier --env hedge --measure cvar:0.05 --eval-episodes 2000 --episodes "+l.count(2000)),
	}
}
