package pages

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/riskmeasures"
)

func scored(agent string, seed int, value float64) Run {
	return NewRun(agent+strconv.Itoa(seed), map[string]string{"agent": agent, "seed": strconv.Itoa(seed)},
		fmt.Appendf(nil, `{"env":"maze","results":[{"measure":"mean","value":%v,"lower":%v,"upper":%v}]}`, value, value-1, value+1))
}

func wantAll(t *testing.T, page []byte, err error, texts ...string) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range texts {
		if !strings.Contains(string(page), text) {
			t.Errorf("the page lacks %q", text)
		}
	}
	if strings.Contains(string(page), "<script") {
		t.Error("the page has a script")
	}
}

func ExampleCompare() {
	var runs []Run
	for seed, value := range []string{"1", "2", "3"} {
		runs = append(runs, NewRun("", map[string]string{"seed": strconv.Itoa(seed)},
			json.RawMessage(`{"env": "maze", "results": [{"measure": "mean", "value": `+value+`}]}`)))
	}
	page, err := Compare("Three seeds", "riskgym sweep maze.yaml --out maze", runs)
	fmt.Println(strings.Contains(string(page), "On maze, mean is 2 across 3 seeds"), err)
	// Output: true <nil>
}

func TestCompare(t *testing.T) {
	page, err := Compare("<script>", "<script>", []Run{
		scored("a", 1, 1), scored("a", 2, 2), scored("a", 3, 3), scored("a", 3, 3),
		scored("<script>", 1, 50), scored("<script>", 2, 50),
		FailedRun("<script>", nil, "out of <script>"), NewRun("", nil, json.RawMessage("{")),
	})
	wantAll(t, page, err,
		"-0.4841 to 4.484", // 2 ± 4.3027/√3, from a table of t
		"“agent &lt;script&gt;”, at 50 across 2 seeds (95% interval 49 to 51); its interval lies above",
		"2 runs failed", "out of &lt;script&gt;", "cannot be read", "repeats the settings and seed")

	page, err = Compare("", "", []Run{scored("a", 1, 1), scored("a", 2, 3), scored("b", 1, 2), scored("b", 2, 4)})
	wantAll(t, page, err, "overlaps")
	page, err = Compare("", "", []Run{scored("a", 1, 1), scored("b", 1, 9)})
	wantAll(t, page, err, "9 from one seed", "may be chance")
	page, err = Compare("", "", []Run{NewRun("", nil, json.RawMessage(`{"problem":"p","best":1,"alternatives":[{"name":"x","value":null},{"name":"y","value":7}]}`))})
	wantAll(t, page, err, "picked y in 1 of 1", "is 7 from one seed")
	elsewhere := NewRun("", nil, json.RawMessage(`{"env":"cave","results":[{"measure":"mean","value":99}]}`))
	page, err = Compare("", "", []Run{scored("a", 1, 1), scored("b", 1, 9), elsewhere})
	wantAll(t, page, err, "at 9 from one seed", "not ranked against it")
	page, err = Compare("", "", nil)
	wantAll(t, page, err, "nothing to compare")
}

func TestCompareStaysSmall(t *testing.T) {
	runs := make([]Run, 100_000)
	for i := range runs {
		if runs[i] = scored(strconv.Itoa(i/4), i%4, float64(i)); i%10 == 0 {
			runs[i] = FailedRun("", runs[i].Settings, "fault "+strconv.Itoa(i))
		}
	}
	page, err := Compare("", "", runs)
	if wantAll(t, page, err, "100,000 runs of 25,000 settings", "10,000 runs failed", "1. agent 24999"); len(page) > 100_000 {
		t.Errorf("the page has %d bytes", len(page))
	}
}

func TestReturns(t *testing.T) {
	bin := func(values ...float64) []Returns {
		d, err := riskmeasures.FromSamples(values)
		if err != nil {
			t.Fatal(err)
		}
		return NewReturns([]string{""}, []riskmeasures.Distribution{d}, 0.5)
	}
	if got := fmt.Sprint(bin(-2, 0, 1, 1)); got != "[{ [-2.5 -1.5 -0.5 0.5 1.5] [0.25 0 0.25 0.5] 0 0.5 0 -1}]" {
		t.Errorf("got %s", got)
	}
	for _, values := range [][]float64{{0}, {0.3}, {1e17, 1e17 + 16}, {1e-310, 2e-310}, {-1e298, 1e298}, {0.1, 0.7}} {
		got, sum := bin(values...)[0], 0.0
		for _, share := range got.Shares {
			sum += share
		}
		if math.Abs(sum-1) > 1e-12 || len(got.Shares) > bins+2 {
			t.Errorf("%v: %d bins hold %v", values, len(got.Shares), sum)
		}
	}
	if got := bin(-1e308, 1e308); got != nil {
		t.Errorf("got %v for values that no axis holds", got)
	}
}

func TestWeights(t *testing.T) {
	if got := fmt.Sprint(NewWeights("", []float64{1, 4, 1, 2}).Shares); got != "[[1 50] [2 75] [3 87.5] [4 100]]" {
		t.Errorf("got %s", got)
	}
}

func TestAnswerUsesThePairedDifference(t *testing.T) {
	const output = `{"env":"maze","confidence":0.95,"results":[{"policy":"a","measure":"mean","value":1,"lower":0,"upper":2},
		{"policy":"b","measure":"mean","value":1.5,"lower":0.5,"upper":2.5}],
		"differences":[{"policy":"b","measure":"mean","value":0.5,"lower":%v,"upper":2}]}`
	page, err := Single("", fmt.Appendf(nil, output, 0.4), Details{})
	wantAll(t, page, err, "b has the highest mean, 1.5 (95% interval 0.5 to 2.5).")
	page, err = Single("", fmt.Appendf(nil, output, -0.1), Details{})
	wantAll(t, page, err, "but it is not clearly above a.")
}
