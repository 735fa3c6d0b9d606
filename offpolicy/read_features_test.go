package offpolicy_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

func vectorsOf(log *offpolicy.Log) (vectors [][]float64) {
	must.Get(0, log.Each(func(episode *env.Trajectories, _ []float64) error {
		var step env.TimeStep
		episode.At(0, &step)
		vectors = append(vectors, slices.Clone(step.Observation.Vector))
		return nil
	}))
	return vectors
}

func TestNamedFeatures(t *testing.T) {
	const text = "age,km/h,region,member,zip,since,discount,reward " +
		"30,1.5,north,true,7,1970-01-03,5,1 NA,2.5,,False,007,1970-01-01T12:00:00+06:00,6,1 50,3.5,south,TRUE,7,,7,1 20,?,null,false,7,1970/1/11,8,1"
	log := must.Get(readText(t, text, mapped(`state=age/km\/h/region/member/zip:text/since/discount`)))
	want := [][]float64{
		{30, 0, 1.5, 0, 0, 1, 0, 1, 0, 1, 2, 0, 5},
		{30, 1, 2.5, 0, 1, 0, 0, 0, 1, 0, 0.25, 0, 6},
		{50, 0, 3.5, 0, 0, 0, 1, 1, 0, 1, 2, 1, 7},
		{20, 0, 2.5, 1, 1, 0, 0, 0, 0, 1, 10, 0, 8},
	}
	if got := vectorsOf(log); !reflect.DeepEqual(got, want) || log.Spec().Validate() != nil {
		t.Errorf("got %v in %+v; want %v", got, log.Spec(), want)
	}
	for state, want := range map[string]string{"km/h": "Discrete(4)", "member/": "Box(1)", "zip": "Discrete(2)"} {
		if got := must.Get(readText(t, text, mapped("discount= state="+state))).Spec().Observation.String(); got != want {
			t.Errorf("state=%s is %s; want %s", state, got, want)
		}
	}
}

// The log is long enough for blocks, which read only CSV.
func TestFeaturesAreAlikeInEveryFormat(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var rows [][]any
	var known []float64
	for i := range 20_000 {
		row := []any{r.NormFloat64(), []any{"a", "b", nil}[r.IntN(3)], r.IntN(2) == 0, nil, 1.0}
		if i > 15_000 && i%2 == 0 {
			row[3] = float64(i)
		}
		if i > 9000 && i%7 == 0 {
			row[0] = nil
		} else {
			known = append(known, row[0].(float64))
		}
		rows = append(rows, row)
	}
	rows[0][1], rows[0][3] = "a", 17_500.0
	slices.Sort(known)
	is := func(b bool) float64 { return map[bool]float64{true: 1}[b] }
	or := func(cell any, fill float64) float64 {
		if cell == nil {
			return fill
		}
		return cell.(float64)
	}
	for _, name := range []string{"log.csv", "log.jsonl", "log.parquet"} {
		path := filepath.Join(t.TempDir(), name)
		w := must.Get(table.Create(path, "x", "text", "flag", "sparse", "reward"))
		for _, row := range rows {
			must.Get(0, w.Write(row...))
		}
		must.Get(0, w.Commit())
		got := vectorsOf(must.Get(offpolicy.ReadLog(t.Context(), path, mapped("state=x/text/flag/sparse"))))
		for i, c := range rows {
			want := []float64{or(c[0], known[(len(known)-1)/2]), is(c[0] == nil), is(c[1] == nil), is(c[1] == "a"), is(c[1] == "b"), is(c[2] == true), or(c[3], 17_500), is(c[3] == nil)}
			if !slices.Equal(got[i], want) {
				t.Fatalf("%s row %d is %v; want %v", name, i, got[i], want)
			}
		}
	}
}

func TestBadFeatures(t *testing.T) {
	for text, want := range map[string]string{
		"x,reward 1,1 l2,1 3,1":                                                    `row 3: x is "l2", which is not a number; mend or empty the cell, or if the column holds categories, name it as x:text`,
		"x,reward" + strings.Repeat(" 1,1", 9000) + " l2,1":                        `row 9002: x is "l2"`,
		"x,reward" + strings.Repeat(" later,1", 300) + strings.Repeat(" 1,1", 400): `row 2: x is "later"`,
		"x,reward 1,1 inf,1":                                                       "not a finite number",
		"x,reward 01/02/2024,1 02/02/2024,1":                                       "not a date like 2024-01-31",
		"y,reward 1,1":                                                             `no column "x"`,
	} {
		if _, err := readText(t, text, mapped("state=x/")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v; want %q", text, err, want)
		}
	}
	if _, err := readText(t, "x,y 1,1", mapped("state=x/y reward=y")); err == nil || !strings.Contains(err.Error(), "leave it out of the state") {
		t.Errorf("the reward as a feature: got %v", err)
	}
}

func TestModelsWarnOfIdsAndOfNumbersAsLabels(t *testing.T) {
	text := "id,age,town,action,reward"
	for i := range 300 {
		text += fmt.Sprintf(" u%d,%d,%s,%d,%d", max(i, 99), 20+i%47, []string{"York", "york."}[i/299], i%2, i%3)
	}
	for state, want := range map[string]string{"id/": `"id" has 201 levels, so the model takes all but the commonest 1, or 66.7%`, "age": "--columns state=age/", "town/": `"York" and "york."`} {
		log := must.Get(readText(t, text, mapped("state="+state)))
		model := must.Get(offpolicy.Direct(t.Context(), log, must.Get(policy.Uniform(log.Spec())), offpolicy.DefaultModelConfig()))
		if got := must.Get(model.Evaluate(riskmeasures.Mean{}, 0.95)).Warnings; !mentions(got, want) || log.Spec().Observation.Dim() > 2 || len(log.Caveats()) > 0 {
			t.Errorf("state=%s: got %q and %q; want %q", state, got, log.Caveats(), want)
		}
	}
}

func TestPolicyKeepsItsEncodingOnAnotherLog(t *testing.T) {
	first := must.Get(readText(t, "age,size,region,action,reward 1,5,north,0,1 ,6,south,1,1 3,7,south,1,1", mapped("state=age/size/region")))
	made := must.Get(policy.NewMLP(first.Spec(), policy.DefaultMLPConfig()))
	p := must.Get(policy.Unmarshal(must.Get(policy.Marshal(made))))
	const text = "Region,other,size,age,action,reward south,4,,9,0,1 east,5,8,8,1,1"
	config := mapped("state=other/")
	if _, err := must.Get(readText(t, text, config)).Align(p); err == nil || !strings.Contains(err.Error(), "add --columns state=age/size/region") {
		t.Errorf("without the policy's columns: got %v", err)
	}
	config.Features = p.Spec().Observation.Features
	second := must.Get(readText(t, text, config))
	aligned := must.Get(second.Align(p))
	if got, want := vectorsOf(aligned), [][]float64{{9, 0, 6, 0, 1}, {8, 0, 8, 0, 0}}; !reflect.DeepEqual(got, want) {
		t.Errorf("the policy sees %v; want %v", got, want)
	}
	if got := aligned.Caveats().Messages(); !mentions(got, `"size" is missing in 1 row`) || !mentions(got, `such as "east", in 1 row`) {
		t.Errorf("got the warnings %q", got)
	}
	unnamed, renamed := first.Spec(), first.Spec()
	unnamed.Observation.Features, renamed.Observation.Features = nil, slices.Clone(config.Features)
	renamed.Observation.Features[1].Name = "weight"
	if policy.Check(p, aligned.Spec()) != nil || policy.Check(p, unnamed) != nil || policy.Check(p, renamed) == nil {
		t.Error("the policy must fit a problem with its own names or with none, and no other")
	}
}

// The reward and the logging policy both follow x, which the target does not read.
func TestModelsReadTheLogsOwnFeatures(t *testing.T) {
	r, text := rand.New(rand.NewPCG(3, 4)), []string{"x,z,action,reward"}
	for range 1000 {
		x := r.IntN(2)
		action := map[bool]int{true: x, false: 1 - x}[r.Float64() < 0.9]
		text = append(text, fmt.Sprintf("%d,%d,%d,%d", x, r.IntN(2), action, 10*x))
	}
	p := must.Get(policy.NewLinear(env.Spec{Observation: env.Named(env.Feature{Name: "z", Kind: "number"}), Action: env.Discrete(2)}, policy.LinearConfig{}))
	p = must.Get(p.WithParameters([]float64{0, 0, 0, 30}))
	log := must.Get(readText(t, strings.Join(text, " "), mapped("state=x/z")))
	if got := must.Get(offpolicy.Direct(t.Context(), log, p, offpolicy.DefaultModelConfig())).Distribution().Mean(); math.Abs(got-5) > 4*5/math.Sqrt(1000) {
		t.Errorf("the mean is %v; want 5, where a model without x gives 9", got)
	}
}

// BenchmarkReadFeatures compares 20 named columns with the same as a plain vector.
func BenchmarkReadFeatures(b *testing.B) {
	var names []string
	for j := range 20 {
		names = append(names, "x_"+strconv.Itoa(j))
	}
	for _, c := range []struct {
		name, state string
		empty       float64
	}{{"vector", "x", 0}, {"named", strings.Join(names, "/"), 0}, {"gaps", strings.Join(names, "/"), 0.05}} {
		r, text := rand.New(rand.NewPCG(1, 2)), bytes.NewBufferString(strings.Join(names, ",")+",reward\n")
		for range 1_000_000 {
			for range names {
				if r.Float64() >= c.empty {
					text.Write(strconv.AppendFloat(text.AvailableBuffer(), float64(r.IntN(1e6))/1e4, 'f', -1, 64))
				}
				text.WriteByte(',')
			}
			text.WriteString("1\n")
		}
		path := filepath.Join(b.TempDir(), "log.csv")
		must.Get(0, os.WriteFile(path, text.Bytes(), 0o600))
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				must.Get(offpolicy.ReadLog(b.Context(), path, mapped("state="+c.state)))
			}
		})
	}
}
