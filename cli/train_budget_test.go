package cli_test

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// The estimate of the episodes that steps allow moves as the policy changes, and at these
// budgets it passes the least at which a learner makes a cautious run.
func TestEveryAgentKeepsNearABudgetOfSteps(t *testing.T) {
	for _, entry := range cli.DefaultCatalog().Agents {
		for _, steps := range []int{1, 25_000, 35_000, 60_000} {
			var got struct{ Steps int }
			line := fmt.Sprintf("train --env gridrisk:horizon=50 --measure cvar:0.1 --json --agent %s --steps %d", entry.Name, steps)
			must.Get(0, json.Unmarshal([]byte(mustRun(t, cli.DefaultCatalog(), line)), &got))
			if got.Steps < steps*9/10 && steps > 1 || got.Steps > steps*11/10+100 {
				t.Errorf("%s took %d steps", line, got.Steps)
			}
		}
	}
}

func TestTheDefaultPolicyFollowsTheAgentAndTheMeasure(t *testing.T) {
	needy, own := cli.DefaultCatalog(), cli.DefaultCatalog()
	for i := range needy.Agents {
		needy.Agents[i].Needs = func(cli.Values) catalog.PolicyNeed { return catalog.Network }
	}
	linear := own.Policies[slices.IndexFunc(own.Policies, func(e cli.PolicyEntry) bool { return e.Name == "linear" })]
	linear.Name, linear.DefaultFor = "mine", func(env.Spec) bool { return true }
	own.Policies = slices.Insert(own.Policies, 0, linear)
	const wide, small = "mlp:hidden=64/64,time=", "mlp:hidden=32/32,time=false,return=false"
	for _, c := range []struct {
		catalog     cli.Catalog
		flags, want string
	}{
		{cli.DefaultCatalog(), "--env cartpole --measure mean", wide + "false,return=false"},
		{cli.DefaultCatalog(), "--env cartpole --measure cvar", wide + "true,return=true"},
		{cli.DefaultCatalog(), "--env cartpole --measure cvar --policy mlp", small},
		{cli.DefaultCatalog(), "--env cartpole --measure cvar --agent mps", small},
		{cli.DefaultCatalog(), "--env cartpole --measure cvar --agent pncpt:gradient=spsa", small},
		{cli.DefaultCatalog(), "--env singlestate --measure cvar", "tabular"},
		{needy, "--env singlestate --measure cvar", wide + "true,return=true"},
		{own, "--env cartpole --measure cvar", "mine"},
	} {
		dir := t.TempDir()
		mustRun(t, c.catalog, "train --steps 50 --out "+dir+" "+c.flags)
		var got struct{ Settings struct{ Policy string } }
		must.Get(0, json.Unmarshal([]byte(filesIn(t, dir)["result.json"]), &got))
		if !strings.HasPrefix(got.Settings.Policy, c.want) {
			t.Errorf("%s: the policy is %s; want %s", c.flags, got.Settings.Policy, c.want)
		}
	}
}

// The sample is of format version 2. Never edit or replace it.
func TestAStoredBudgetOfStepsResumes(t *testing.T) {
	const folder = "testdata/stored/v2/checkpoints"
	saved, agent := enterRun(t, folder, must.Get(os.ReadFile(folder+"/pgcpt-steps.json"))), new(watched)
	out := mustRun(t, agent.catalog(), "train --resume --out run --json")
	var result struct{ Resumed, Steps int }
	must.Get(0, json.Unmarshal([]byte(out), &result))
	if last := saved.Curve[len(saved.Curve)-1]; result.Resumed != last.Episodes || result.Steps < 18_000 || result.Steps > 22_000 || agent.position != saved.Position {
		t.Errorf("got %+v; want from episode %d to about 20,000 steps", result, last.Episodes)
	}
	if lost := lostValues(saved.Agent, agent.restored); lost != nil {
		t.Errorf("the agent has lost %v", lost)
	}
}

// The sample is of format version 2, stopped while its lanes had thresholds of their own. Never edit or replace it.
func TestAStoredActorCriticResumes(t *testing.T) {
	const folder = "testdata/stored/v2/checkpoints"
	file := must.Get(os.Open(folder + "/ppo.json.gz"))
	defer file.Close()
	saved, agent := enterRun(t, folder, must.Get(io.ReadAll(must.Get(gzip.NewReader(file))))), new(watched)
	values := resultValues(mustRun(t, agent.catalog(), "train --resume --out run --json"))
	if lost := lostValues(saved.Agent, agent.restored); lost != nil || agent.spent == 0 {
		t.Errorf("after %d episodes the agent has lost %v", agent.spent, lost)
	}
	if values[0] <= 0 { // which is what never betting gets
		t.Errorf("the learned CVaR is %v", values[0])
	}
}

const readEvents = `
import json, sys
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
events = EventAccumulator(sys.argv[1], size_guidance={"scalars": 0}).Reload()
print(json.dumps({tag: [[e.step, e.value] for e in events.Scalars(tag)] for tag in events.Tags()["scalars"]}))
`

func TestTensorBoardReadsEachIterationOnce(t *testing.T) {
	python, dir := refdata.Python(t, "tensorboard"), t.TempDir()
	checkpoint := filepath.Join(dir, "checkpoint.json")
	mustRun(t, cli.DefaultCatalog(), "train --steps 90000 --seed 5 --tensorboard --out "+dir) // to be overwritten

	// As after a kill, the events reach further than the checkpoint from which the run goes on.
	worn, left := wearingCatalog()
	left.Store(500)
	if status, _, log := run(t.Context(), worn, "train --env wearing --steps 1000 --tensorboard --force --out "+dir); status != 1 {
		t.Fatalf("status %d: %s", status, log)
	}
	halfway := must.Get(os.ReadFile(checkpoint))
	left.Store(300)
	run(t.Context(), worn, "train --resume --out "+dir)
	must.Get(0, os.WriteFile(checkpoint, halfway, 0o600))
	left.Store(1e9)
	mustRun(t, worn, "train --resume --out "+dir)

	var got map[string][][2]float64
	must.Get(0, json.Unmarshal(must.Get(exec.CommandContext(t.Context(), python, "-c", readEvents, dir).Output()), &got))
	rows := strings.Fields(filesIn(t, dir)["metrics.csv"])[1:]
	for tag, column := range map[string]int{"episodes": 1, "objective": 3, "mean": 4} {
		if len(got[tag]) != len(rows) || len(got) != 3 {
			t.Fatalf("there are %d charts, and %s has %d points; want 3 and %d", len(got), tag, len(got[tag]), len(rows))
		}
		for i, row := range rows {
			cells := strings.Split(row, ",")
			step, value := must.Get(strconv.ParseFloat(cells[2], 64)), must.Get(strconv.ParseFloat(cells[column], 64))
			if got[tag][i][0] != step || math.Abs(got[tag][i][1]-value) > 1e-6*math.Abs(value) {
				t.Errorf("%s has the point %v for the row %s", tag, got[tag][i], row)
			}
		}
	}
}
