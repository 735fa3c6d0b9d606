package offpolicy_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// withColumns returns a log that pays 1, 2, 10, 20, 100, 200, with more columns, each "NAME CELL CELL ...".
func withColumns(columns ...string) string {
	rows := strings.Fields("reward,propensity 1,1 2,1 10,1 20,1 100,1 200,1")
	for _, column := range columns {
		cells := strings.Fields(column)
		rows = rows[:len(cells)]
		for i := range rows {
			rows[i] += "," + cells[i]
		}
	}
	return strings.Join(rows, " ")
}

func mapped(pairs string) offpolicy.ReadConfig {
	config := offpolicy.ReadConfig{Columns: map[string]string{}}
	for pair := range strings.FieldsSeq(pairs) {
		role, name, _ := strings.Cut(pair, "=")
		config.Columns[role] = name
	}
	return config
}

// rewardsOf spells the rewards of each episode.
func rewardsOf(t *testing.T, log *offpolicy.Log) string {
	t.Helper()
	var all [][]float64
	steps := 0
	err := log.Each(func(episode *env.Trajectories, _ []float64) error {
		var rewards []float64
		for _, step := range episode.Steps {
			rewards = append(rewards, step.Reward)
		}
		all, steps = append(all, rewards), steps+len(rewards)
		return nil
	})
	if err != nil || steps != log.Steps() {
		t.Errorf("%d of %d steps, %v", steps, log.Steps(), err)
	}
	return fmt.Sprint(all)
}

const twoEpisodes = "[[1 2] [10 20]]"

// Each log is misread without the flag, which the warning gives, and right with it.
func TestUnreadColumnsAreEvidence(t *testing.T) {
	type misread struct{ text, warns, flag, want string }
	cases := []misread{
		{withColumns("terminals 0 1 0 0", "timeouts 0 0 0 1"), `"terminals" and "timeouts"`, "done=terminals/timeouts", twoEpisodes},
		{withColumns("terminated False True False False", "truncated False False False True"), `"truncated"`, "done=terminated/truncated", twoEpisodes},
		{withColumns("stop 0 1 0 1"), `"stop"`, "done=stop", twoEpisodes},
		{withColumns("mdp_id 7 7 9 9"), `"mdp_id"`, "episode=mdp_id", twoEpisodes},
		{withColumns("patient_id a b a b"), `"patient_id"`, "episode=patient_id", "[[1 10] [2 20]]"},
		{withColumns("who ann ann bob bob"), `"who"`, "episode=who", twoEpisodes},
		{",reward,propensity 0,1,1 0,2,1 1,10,1 1,20,1", `"index"`, "episode=index", twoEpisodes},
		{withColumns("k 0 0 1 1"), `"k"`, "episode=k", twoEpisodes},
		{withColumns("who a b a b", "visit 1 1 2 2"), `"who"`, "episode=who", "[[1 10] [2 20]]"},
		{withColumns("episode 0 0 0 0", "done 0 1 0 1"), "row 3", "done=done", twoEpisodes},
		{withColumns("episode 0 1 0 1", "done 1 0 1 1"), "row 2", "done=done", "[[1] [10] [2 20]]"},
		{withColumns("episode 0 0 1 1", "t 1 0 0 1"), `"t" goes back in row 3`, "step=t", "[[2 1] [10 20]]"},
		{withColumns("episode 0 1 1 0", "timestep 1 1 0 0"), `"timestep"`, "step=timestep", "[[20 1] [10 2]]"},
		{withColumns("episode 0 0 1 1", "visit 2 1 1 2"), `"visit"`, "step=visit", "[[2 1] [10 20]]"},
	}
	for _, name := range strings.Fields("done dones terminal is_terminal isLast episode_end end_of_episode timeout TimeLimit.truncated") {
		cases = append(cases, misread{withColumns(name + " 0 0 1.0 1"), name, "done=" + name, "[[1 2 10] [20]]"})
	}
	for _, c := range cases {
		doubts := must.Get(readText(t, c.text, mapped(""))).Caveats()
		if len(doubts) != 1 || !doubts.Has(warning.Input) || !strings.Contains(doubts[0].Message, c.warns) || !strings.Contains(doubts[0].Message, "--columns "+c.flag) {
			t.Errorf("%s: got %v; want %s and %s", c.text, doubts, c.warns, c.flag)
		}
		log := must.Get(readText(t, c.text, mapped(c.flag)))
		if got := rewardsOf(t, log); got != c.want || log.Caveats() != nil {
			t.Errorf("%s with %s: got %s, %v; want %s", c.text, c.flag, got, log.Caveats(), c.want)
		}
	}
}

func TestDoubtsWithNoColumnToMap(t *testing.T) {
	for _, c := range []struct{ text, warns, settles string }{
		{withColumns("n 0 1 2 0 1 2"), `"n" counts up`, "episode="},
		{",reward,propensity 0,1,1 1,2,1 0,10,1 1,20,1", `"index" counts up`, "episode="},
		{withColumns("episode_starts 1 0 1 0"), `"episode_starts"; if rows belong together`, "episode="},
		{withColumns("not_done 1 0 1 1"), `"not_done"`, "episode="},
		{withColumns("episode 0 0 0 0", "seed 1 1 2 2"), `"seed" changes within an episode in row 4`, "step="},
		{withColumns("step 0 1 2 0"), "steps but no episodes", "episode="},
		{withColumns("episode 0 0 1 1 0 0"), `"0" comes back in row 6`, "step="},
		{withColumns("episode 0 0", "timestamp 2024-01-02T10:00 2024-01-02T09:00"), "sort the rows", "step="},
		{withColumns("episode 0 0 0 0", "done 0 1 0 1"), "row 3", "done="},
	} {
		if doubts := must.Get(readText(t, c.text, mapped(""))).Caveats(); !strings.Contains(fmt.Sprint(doubts), c.warns) {
			t.Errorf("%s: got %v; want %s", c.text, doubts, c.warns)
		}
		if doubts := must.Get(readText(t, c.text, mapped(c.settles))).Caveats(); doubts != nil {
			t.Errorf("%s with %s: got %v", c.text, c.settles, doubts)
		}
	}
}

func TestCleanLogsRaiseNoAlarm(t *testing.T) {
	logs := []string{
		withColumns("done 1 1 1 1", "truncated 0 0 0 0"),
		withColumns("episode_id 1 2 3 4"),
		withColumns("terminal 1 2 5 3"),
		withColumns("sent 2024-01-01 2024-01-01 2024-01-02 2024-01-02", "price 0.5 0.5 0.7 0.7"),
		withColumns("episode 0 0 1 1", "t 0 1 0 1", "done 0 1 0 0", "steps_left 1 0 1 0"),
		withColumns("episode 0 1 0 1", "t 0 0 1 1", "done 0 0 1 1"),
	}
	r := rand.New(rand.NewPCG(1, 2))
	for _, header := range []string{"row", "episode"} {
		rows := []string{header + ",reward,propensity,user_id,mobile,position,arm,day,score"}
		for i := range 6000 {
			id := i
			if header == "episode" {
				id /= 3
			}
			rows = append(rows, fmt.Sprintf("%d,1,1,%d,%d,%d,%c,%d,%v", id, r.IntN(500), r.IntN(2), 1+r.IntN(3), 'A'+i/3000, i/200, r.Float64()))
		}
		logs = append(logs, strings.Join(rows, " "))
	}
	for _, text := range logs {
		if doubts := must.Get(readText(t, text, mapped(""))).Caveats(); doubts != nil {
			t.Errorf("%.100s: got %v", text, doubts)
		}
	}
}

func TestEvidenceFarDownTheFile(t *testing.T) {
	for last, want := range map[string]string{"9999,1,1,2,1": `"done" marks an end in row 20001`, "9999,1,1,0,x": `"t" goes back in row 20002`} {
		rows := []string{"episode,reward,propensity,t,done"}
		for i := range 20_000 {
			rows = append(rows, fmt.Sprintf("%d,1,1,%d,%d.0", i/2, i%2, i%2))
		}
		if doubts := must.Get(readText(t, strings.Join(append(rows, last), " "), mapped(""))).Caveats(); !strings.Contains(fmt.Sprint(doubts), want) {
			t.Errorf("got %v; want %s", doubts, want)
		}
	}
}

func TestEndMarks(t *testing.T) {
	for _, c := range []struct{ text, flag, want, warns string }{
		{withColumns("d 0 1 0 1 0 0"), "done=d", twoEpisodes, "left out 1 unfinished episode with no end mark (2 steps, from row 6)"},
		{withColumns("episode 1 1 2 2 0", "d 0 1 0 1 0"), "done=d", twoEpisodes, "1 unfinished episode"},
		{withColumns("step 0 1 0 1 0 1", "d 0 0 0 1 0 1"), "done=d", "[[10 20] [100 200]]", "from row 2"},
		{withColumns("episode 0 0 0 0", "step 0 1 0 1", "d 0 1 0 1"), "done=d", twoEpisodes, ""},
		{withColumns("step 0 1 2 3", "d 0 1 0 1"), "done=d", twoEpisodes, ""},
		{withColumns("episode 0 1 1 0", "step 2 2 1 1", "d 1 1 0 0"), "done=d", "[[20 1] [10 2]]", ""},
		{withColumns("env 0 1 0 1", "d 0 0 1 1"), "done=d", "[[1 2 10] [20]]", `"env" changes`},
		{withColumns("env 0 1 0 1", "d 0 0 1 1"), "done=d episode=env", "[[1 10] [2 20]]", ""},
		{withColumns("a/b 0 1 0 1", "a 1 1 1 1", "b 1 1 1 1"), "done=a/b", twoEpisodes, ""},
		{withColumns("terminals 0 0 0 1", "timeouts 0 1 0 0"), "done=terminals", "[[1 2 10 20]]", "done=terminals/timeouts"},
	} {
		log := must.Get(readText(t, c.text, mapped(c.flag)))
		doubts := strings.Join(log.Caveats().Messages(), "")
		if got := rewardsOf(t, log); got != c.want || !strings.Contains(doubts, c.warns) || c.warns == "" && doubts != "" {
			t.Errorf("%s: got %s, %q; want %s, %q", c.text, got, doubts, c.want, c.warns)
		}
	}
	for text, want := range map[string]string{
		withColumns("d 0 0"):                 "no finished episode",
		withColumns("d 0 2"):                 `row 3: d is "2"`,
		withColumns("step 0 2 0", "d 0 1 1"): "row 3: step is 2",
	} {
		if _, err := readText(t, text, mapped("done=d")); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v; want %s", text, err, want)
		}
	}
}

func TestRowsLeftOutGiveNoSupport(t *testing.T) {
	log := must.Get(readText(t, "episode,action,reward,propensity,d 0,b,1,0.5,0 1,a,1,1,1 2,a,1,1,1", mapped("done=d")))
	w := must.Get(offpolicy.Weigh(t.Context(), log, must.Get(policy.Uniform(log.Spec())), offpolicy.DefaultConfig()))
	if d := w.Diagnose(); d.Unsupported != 0.5 || !d.Caveats.Has(warning.Incomplete) {
		t.Errorf("got %+v", d)
	}
}

func TestLosses(t *testing.T) {
	const text = "cost,-gain,propensity 3,4,1"
	if _, err := readText(t, text, mapped("reward=-cost")); !strings.Contains(fmt.Sprint(err), "reward=cost with --losses") {
		t.Errorf("got %v", err)
	}
	config := mapped("reward=cost")
	config.Losses = true
	if got := rewardsOf(t, must.Get(readText(t, text, config))) + rewardsOf(t, must.Get(readText(t, text, mapped("reward=-gain")))); got != "[[-3]][[4]]" {
		t.Errorf("got %s", got)
	}
}

const writeLists = `
import numpy as np, pandas as pd
lists = dict(obs=[[[0, 1], [2, 3], [4, 5]], [[6, 7], [8, 9], [0, 0], [1, 1]]], note=["x", "y"], extra=[[1], [2, 3, 4, 5, 6]],
    actions=[["go", "stay put"], ["go", "go", "go"]], rewards=[[1, 2], [10, 20, 0.5]], action_prob=[[.5, .5], [.5, .5, .5]])
frame = pd.DataFrame(lists)
frame.to_csv("lists.csv")
frame.to_json("lists.jsonl", orient="records", lines=True)
frame.to_parquet("lists.parquet")
pd.read_parquet("lists.parquet").drop(columns="obs").to_csv("arrays.csv")
frame.assign(rewards=[list(np.array(r, float)) for r in frame.rewards]).to_csv("scalars.csv", sep=";")
frame.drop(columns="obs").explode(["actions", "rewards", "action_prob"]).assign(
    terminals=[False, True, False, False, False], timeouts=[0., 0, 0, 0, 1], blob=[[[1]]] * 5).to_parquet("steps.parquet")
`

func TestListsAsPandasWritesThem(t *testing.T) {
	dir := t.TempDir()
	script := exec.Command(refdata.Python(t, "pandas", "pyarrow"), "-c", writeLists)
	script.Dir = dir
	if out, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	const named = "action=actions reward=rewards propensity=action_prob "
	for file, flags := range map[string][]string{
		"lists.csv": {"", "state=obs"}, "lists.jsonl": {"", named + "state=obs"}, "lists.parquet": {"", named},
		"arrays.csv": {""}, "scalars.csv": {""}, "steps.parquet": {named + "done=terminals/timeouts"},
	} {
		for _, flag := range flags {
			log, err := offpolicy.ReadLog(t.Context(), filepath.Join(dir, file), mapped(flag))
			if err != nil {
				t.Errorf("%s %s: %v", file, flag, err)
				continue
			}
			spec := log.Spec()
			if got := rewardsOf(t, log); got != "[[1 2] [10 20 0.5]]" || log.Caveats() != nil || !slices.Equal(spec.Action.Labels, []string{"go", "stay put"}) ||
				strings.Contains(flag, "obs") != (spec.Observation.Dim() == 2) {
				t.Errorf("%s %s: got %s, %v, %v", file, flag, got, spec, log.Caveats())
			}
		}
	}
	log := must.Get(offpolicy.ReadLog(t.Context(), filepath.Join(dir, "steps.parquet"), mapped(named)))
	if !strings.Contains(fmt.Sprint(log.Caveats()), "done=terminals/timeouts") {
		t.Errorf("got %v", log.Caveats())
	}
}

func TestLists(t *testing.T) {
	read := func(text string, config offpolicy.ReadConfig) (*offpolicy.Log, error) { // the name tells a lone line from a table of columns
		return offpolicy.ReadLogFrom(t.Context(), strings.NewReader(strings.ReplaceAll(text, " ", "\n")), "log.jsonl", config)
	}
	const batch = `{"eps_id":[5,5,6,6],"rewards":[1,2,10,20],"action_prob":[1,1,1,1],"dones":[false,true,false,true]}`
	if doubts := must.Get(read(batch, mapped(""))).Caveats(); !strings.Contains(fmt.Sprint(doubts), "done=dones") {
		t.Errorf("a row of two episodes: got %v", doubts)
	}
	for _, flag := range []string{"done=dones", "episode=eps_id"} {
		if got := rewardsOf(t, must.Get(read(batch, mapped(flag)))); got != twoEpisodes {
			t.Errorf("%s: got %s", flag, got)
		}
	}
	const records = `{"steps":[{"reward":1,"propensity":1},{"reward":2,"propensity":1}]} {"steps":[{"reward":10,"propensity":1}]}`
	if got := rewardsOf(t, must.Get(read(records, mapped("")))); got != "[[1 2] [10]]" {
		t.Errorf("lists of records: got %s", got)
	}
	for text, want := range map[string]string{
		`{"reward":[1],"propensity":[1]} {"reward":[1,2],"propensity":[1]}`: `row 2: the list "propensity" has 1 values, but "reward" has 2`,
		`{"reward":[1],"propensity":[1,1]}`:                                 "has 2 values",
		`{"reward":[1,null,3],"propensity":[1,1,1]}`:                        "reward is empty",
		`{"reward":[1],"propensity":[1]} {"reward":[],"propensity":[]}`:     "row 2: the list",
		`reward;propensity [1];[1] [1,...,2];[1,1,1]`:                       "not a whole list",
		`reward_0,reward_1,propensity 1,2,1`:                                `no column "reward"`,
	} {
		if _, err := read(text, mapped("")); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v; want %s", text, err, want)
		}
	}
}

func TestStepsOfAModelFollowTheBudget(t *testing.T) {
	log := must.Get(readText(t, numbered("action", "0", 10_000), offpolicy.ReadConfig{}))
	target := must.Get(policy.Uniform(log.Spec()))
	_, err := offpolicy.DoublyRobust(limit.WithMemory(t.Context(), 1<<20), log, target, offpolicy.DefaultModelConfig())
	if !errors.Is(err, limit.Err) || !strings.Contains(err.Error(), "raise --max-memory") {
		t.Errorf("got %v", err)
	}
	must.Get(offpolicy.DoublyRobust(limit.WithMemory(t.Context(), 4<<20), log, target, offpolicy.DefaultModelConfig()))
}
