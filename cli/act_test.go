package cli_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

// actFiles are small policies whose answers can be worked out by hand.
var actFiles = map[string]string{
	"table.csv": "state,action,probability\nlow,hold,0.25\nlow,=sell,0.75\n\"3,4\",hold,1\n",
	// It takes action 1 at time 0. Later it takes 0 if the return is at most 1.5, and otherwise 2.
	"plan.json": `{"format":"riskgym-policy","version":1,"kind":"plan","observation":{"count":1},"action":{"count":3},"parameters":{"otherwise":0,"rules":[
		{"observation":0,"time":0,"choices":[{"action":1}]},{"observation":0,"time":1,"choices":[{"return":1,"action":0},{"return":2,"action":2}]}]}}`,
	// The mean is 2 + 2x in [0, 4], and the deviation 2 * (0.01 + 1).
	"box.json": `{"format":"riskgym-policy","version":1,"kind":"linear","observation":{"low":[null],"high":[null]},"action":{"low":[0],"high":[4]},
		"parameters":{"layers":[{"weights":[[1]],"biases":[0]}],"log_deviations":[0]}}`,
	"uniform.json": `{"format":"riskgym-policy","version":1,"kind":"uniform","observation":{},"action":{"low":[0],"high":[4]},"parameters":{}}`,
	"gaps.csv":     "state,action\n0,0\n5,1\n",
}

// actFolder returns a folder with those files, and a function that runs a command line in which @ stands for it.
func actFolder(t *testing.T) (dir string, riskgym func(line, stdin string) (status int, printed string)) {
	t.Parallel()
	dir = t.TempDir()
	for name, text := range actFiles {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir, func(line, stdin string) (int, string) {
		var out strings.Builder
		args := strings.Fields(line)
		for i := range args {
			args[i] = strings.Replace(args[i], "@", dir+"/", 1)
		}
		status := cli.Run(t.Context(), cli.DefaultCatalog(), args, strings.NewReader(stdin), &out, &out)
		return status, out.String()
	}
}

func TestActAnswersRequests(t *testing.T) {
	_, riskgym := actFolder(t)
	for _, c := range [][3]string{
		{"table.csv", "", `"observation":{"count":2,"labels":["3,4","low"]},"action":{"count":2,"labels":["=sell","hold"]}}`},
		{"table.csv", `{"index":[1,1],"allowed":[null,[false,true]],"time":[3,4]}`, `{"probabilities":[[0.75,0.25],[0,1]],"action":[0,1]}`},
		{"plan.json", `{"index":[0,0],"time":[0,4],"return":[9,9]}`, `"action":[1,2]`},
		{"box.json", `{"vector":[[0.5],[3]]}`, `{"mean":[[3],[8]],"deviation":[[2.02],[2.02]],"action":[[3],[4]]}`},
		{"box.json --deterministic", `{"vector":[[0.5]],"seed":[1]}`, `"action":[[3]]`},
		{"uniform.json", `{"index":[0]}`, `{"action":[[2]]}`},
		{"gaps.csv", "", "state 5 has the index 1"},
		{"table.csv", "oops\n" + `{"index":[0]}`, `"action":[1]`},
		{"table.csv", `[1]`, `{"error":"the request must be an object`},
		{"table.csv", `{"index":[2]}`, `row 0: the index is 2`},
		{"table.csv", `{"index":[-1]}`, `row 0: the index is -1`},
		{"table.csv", `{"index":[0],"allowed":[[true]]}`, `allowed has 1 entries`},
		{"table.csv", `{"index":[0],"allowed":[[true,false]]}`, `gives no action`},
		{"table.csv", `{"index":[0,0],"seed":[1]}`, `has 1 rows, but another column has 2`},
		{"table.csv", `{"state":[0]}`, `unknown key`},
		{"plan.json", `{"index":[0],"time":[0]}`, `reads \"return\"`},
		{"plan.json", `{"index":[0],"time":[-1],"return":[0]}`, `the time is -1`},
		{"box.json", `{"vector":[[null]]}`, `finite numbers`},
		{"box.json", `{"vector":[[1,2]]}`, `the vector has 2 numbers`},
	} {
		if status, out := riskgym("act @"+c[0], c[1]); status != 0 || !strings.Contains(out, c[2]) {
			t.Errorf("%s on %s: status %d and %s; want %s", c[0], c[1], status, out, c[2])
		}
	}
}

func TestActDrawsFromSeeds(t *testing.T) {
	_, riskgym := actFolder(t)
	const n = 2000
	request := map[string][]int{"index": slices.Repeat([]int{1}, n)}
	for seed := range n {
		request["seed"] = append(request["seed"], seed)
	}
	_, out := riskgym("act @table.csv", string(must.Get(json.Marshal(request))))
	_, actions, _ := strings.Cut(out, `"action":[`)
	if share := float64(strings.Count(actions, "1")) / n; math.Abs(share-0.25) > 4*math.Sqrt(0.25*0.75/n) {
		t.Errorf("the action of probability 0.25 has the share %v", share)
	}
}

func TestActOnTables(t *testing.T) {
	dir, riskgym := actFolder(t)
	const added = ",policy_action,policy_probability_0,policy_probability_1,policy_probability_2\n"
	for i, c := range [][4]string{ // the arguments, the table, what is written, and part of what is printed
		{"table.csv", "id;State;note;cost;allowed\n007;low;=1+1;-0,5;\n8;3,4;1.50 each;2;\n9;low;;;hold/wait\n",
			"id,State,note,cost,allowed,policy_action,policy_probability_=sell,policy_probability_hold\n" +
				"007,low,'=1+1,-0.5,,'=sell,0.75,0.25\n8,\"3,4\",\"1.50 each\",2,,hold,0,1\n9,low,,,hold/wait,hold,0,1\n"},
		{"box.json --columns state=x", "x,Policy Action\n0.50,a\n3,b\n",
			"x,\"Policy Action\",policy2_action_0,policy2_mean_0,policy2_deviation_0\n0.50,a,3,3,2.02\n3,b,4,8,2.02\n"},
		{"plan.json", "time,return\n0,5\n2,1.5\n2,1.6\n", "time,return" + added + "0,5,1,0,1,0\n2,1.5,0,1,0,0\n2,1.6,2,0,0,1\n"},
		{"plan.json", "episode,step,reward\na,3,\nb,1,5\na,1,1\na,2,1\n", "episode,step,reward" + added + "a,3,,2,0,0,1\nb,1,5,1,0,1,0\na,1,1,1,0,1,0\na,2,1,0,1,0,0\n"},
		{"plan.json --discount 0.5 --losses --columns done=end", "reward,end\n-1,0\n-1,0\n0,1\n-2,0\n0,0\n",
			"reward,end" + added + "-1,0,1,0,1,0\n-1,0,0,1,0,0\n0,1,0,1,0,0\n-2,0,1,0,1,0\n0,0,2,0,0,1\n"},
		{"plan.json", "episode,reward,return\n1,2,2\n", "episode,reward,return" + added + "1,2,2,1,0,1,0\n", `warning: the return was worked out from the episodes`},
		{"plan.json", "episode,step,reward\n1,0,1\n1,2,1\n", "", "row 3: step is 2, where its episode needs step 1"},
		{"plan.json", "episode,reward\n1,\n1,1\n", "", "row 2: the reward is missing"},
		{"plan.json", "step,x\n1,1\n", "", "reads the return so far"},
		{"table.csv", "state,x\nlow,1\nhigh,1\n", "", `row 3: the policy does not know the state "high"`},
		{"table.csv", "x,y\nlow,1\n", "", "state=NAME"},
		{"plan.json", "time,return,allowed\n0,0,1/7\n", "", `does not know the action "7"`},
		{"box.json", "state_0,state_1\n1,2\n", "", "reads a state of 1 numbers"},
	} {
		out := fmt.Sprint(i, ".csv")
		status, printed := riskgym("act @"+c[0]+" --data - --out @"+out, c[1])
		written, _ := os.ReadFile(filepath.Join(dir, out))
		if string(written) != c[2] || (status == 2) != (c[2] == "") || !strings.Contains(printed, c[3]) || c[3] == "" && strings.Contains(printed, "warning") {
			t.Errorf("%s on\n%sgave status %d, printed %sand wrote\n%swant %s\n%s", c[0], c[1], status, printed, written, c[3], c[2])
		}
	}
}

func TestActKeepsTypesThroughParquet(t *testing.T) {
	dir, riskgym := actFolder(t)
	// The last row brings a column's first value, and another's first decimal.
	rows := strings.Repeat(`{"x":0,"zip":"12","id":9007199254740993,"ok":true,"word":"true","mixed":1}`+"\n", 1500) + `{"x":0,"mixed":2.5,"late":3}` + "\n"
	for _, line := range []string{"--data - --out @a.parquet", "--data @a.parquet --out @b.jsonl"} {
		if status, printed := riskgym("act @uniform.json "+line, rows); status != 0 {
			t.Fatal(printed)
		}
	}
	got := strings.Fields(string(must.Get(os.ReadFile(filepath.Join(dir, "b.jsonl")))))
	want := []string{
		`{"x":0,"zip":"12","id":9007199254740993,"ok":true,"word":"true","mixed":1.0,"late":null,"policy_action_0":2.0,"policy2_action_0":2.0}`,
		`{"x":0,"zip":null,"id":null,"ok":null,"word":null,"mixed":2.5,"late":3,"policy_action_0":2.0,"policy2_action_0":2.0}`,
	}
	if len(got) != 1501 || !slices.Equal(got[1499:], want) {
		t.Errorf("%d rows, which end in %s", len(got), got[len(got)-2:])
	}
}

// A log's propensities come from the runner's own time, return and masks, which act must work out again.
func TestActRecoversPropensities(t *testing.T) {
	dir, riskgym := actFolder(t)
	const problem = "--env tabular:../examples/data/machine.csv,start=good,horizon=8,discount=0.9"
	for _, line := range []string{
		"train " + problem + " --policy tabular:time=true,return=3 --agent pgcpt:gradient=spsa --episodes 2000 --eval-episodes 10 --out @run",
		"collect " + problem + " --policy @run --episodes 50 --out @log.parquet",
		"act @run --data @log.parquet --out @log.csv",
	} {
		if status, printed := riskgym(line, ""); status != 0 {
			t.Fatal(printed)
		}
	}
	rows := must.Get(csv.NewReader(strings.NewReader(string(must.Get(os.ReadFile(filepath.Join(dir, "log.csv")))))).ReadAll())
	seen := map[string]bool{}
	for _, row := range rows[1:] {
		cell := func(name string) string { return row[slices.Index(rows[0], name)] }
		number := func(name string) float64 { return must.Get(strconv.ParseFloat(cell(name), 64)) }
		if seen[cell("propensity")] = true; math.Abs(number("policy_probability_"+cell("action"))-number("propensity")) > 1e-12 {
			t.Fatalf("the row %q of %q", row, rows[0])
		}
	}
	if len(seen) <= 4 {
		t.Errorf("only %d propensities, so the time and the return did not matter", len(seen))
	}
}

func TestExport(t *testing.T) {
	dir, riskgym := actFolder(t)
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"@plan.json --out @new/a.onnx --allowed", 0, "allowed        bool [rows, 3]"},
		{"@plan.json --out @new/a.onnx", 2, "--force"},
		{"@plan.json --out @a.csv", 2, "reads the time and the return so far; export it as FILE.onnx"},
		{"@uniform.json --out @a.onnx", 2, "no single Gaussian; riskgym act"},
		{"@box.json --out @a.onnx --allowed", 2, "leave out --allowed"},
		{"@box.json --out @a.pt", 2, "must end in .onnx"},
		{"uniform --out @a.csv", 2, "--env"},
		{"@missing.json --out @a.onnx", 2, "missing.json"},
		{"@gaps.csv --out @b.onnx", 0, "warning: state 5 has the index 1"},
		{"@gaps.csv --out @b.csv", 0, "wrote"},
	} {
		if status, printed := riskgym("export "+c.line, ""); status != c.status || !strings.Contains(printed, c.want) {
			t.Errorf("%s: status %d and %s; want %d and %s", c.line, status, printed, c.status, c.want)
		}
	}
	if left := must.Get(filepath.Glob(filepath.Join(dir, "a.*"))); len(left) > 0 {
		t.Errorf("failures left %q", left)
	}
	if got, _ := os.ReadFile(filepath.Join(dir, "b.csv")); string(got) != "state,action,probability\n0,0,1\n0,1,0\n5,0,0\n5,1,1\n" {
		t.Errorf("wrote %s", got)
	}
}

// Episodes have the same streams whoever computes the distribution, so the values are equal.
func TestServedPoliciesScoreTheSame(t *testing.T) {
	dir, riskgym := actFolder(t)
	const machine = "tabular:../examples/data/machine.csv,start=good,horizon=8,discount=0.9"
	for i, c := range [][2]string{{machine, "tabular:time=true,return=3"}, {"cartpole", "mlp:hidden=4,time=true,return=true"}, {"hedge", "linear"}} {
		run := filepath.Join(dir, strconv.Itoa(i))
		if status, printed := riskgym(fmt.Sprintf("train --env %s --policy %s --agent pgcpt:gradient=spsa --episodes 300 --eval-episodes 10 --out %s", c[0], c[1], run), ""); status != 0 {
			t.Fatal(printed)
		}
		var out strings.Builder
		args := []string{"evaluate", "--env", c[0], "--policy", run, "--policy", "exec:cmd=riskgym act " + run, "--measure", "mean", "--episodes", "200", "--workers", "1", "--json"}
		var got struct {
			Results []struct{ Value, Stderr float64 }
		}
		if cli.Run(t.Context(), cli.DefaultCatalog(), args, nil, &out, &out) != 0 || json.Unmarshal([]byte(out.String()), &got) != nil {
			t.Fatal(out.String())
		}
		if own, served := got.Results[0], got.Results[1]; own.Stderr == 0 || math.Abs(own.Value-served.Value) > 1e-9*math.Abs(own.Value) {
			t.Errorf("%s on %s: %+v by itself, and %+v through act", c[1], c[0], own, served)
		}
	}
}
