package traffic

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
)

func weights(w float64) []float64 { return slices.Repeat([]float64{w}, parameters) }

func starve(int, []float64, *rng.Stream) int { return 0 }

func Example() {
	junction, err := NewJunction(DefaultConfig(), 0)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%s waits %.0f s at the fixed signal\n", PathName(1), junction.Baseline(1))
	// Output: north-south waits 15 s at the fixed signal
}

func TestConformance(t *testing.T) { envtest.Test(t, must.Get(New(DefaultConfig()))) }

// Arrivals are counted from a copy of the stream, and the waiting twice: queue by
// queue in the rewards, and vehicle by vehicle in the trips.
func TestVehiclesAreConserved(t *testing.T) {
	for name, signal := range map[string]Signal{"fixed": Fixed(), "starve": starve, "boltzmann": must.Get(Boltzmann(weights(0.1)))} {
		e, twin, choices := newEpisode(DefaultConfig()), rng.New(7), rng.New(8)
		var step env.TimeStep
		if err := e.Reset(rng.New(7), &step); err != nil {
			t.Fatal(err)
		}
		arrived, total := 0, 0.0
		for time := 0; !step.Done(); time++ {
			if err := e.Step(env.Action{Index: signal(time, step.Observation.Vector, choices)}, &step); err != nil {
				t.Fatal(err)
			}
			total += step.Reward
			for draw := range stepSlots * lanes {
				if twin.Float64() < layout[draw%lanes].total() {
					arrived++
				}
			}
			queued := 0
			for _, length := range step.Observation.Vector[:lanes] {
				queued += int(length)
			}
			if left := len(e.queues.trips); arrived != left+queued || step.Done() && queued > 0 {
				t.Fatalf("%s, step %d: %d arrived, %d left and %d are queued", name, time, arrived, left, queued)
			}
		}
		seconds := 0.0
		for _, trip := range e.queues.trips {
			seconds += 2 * float64(trip.delay)
		}
		if want := -seconds / 372; math.Abs(total-want) > 1e-9 {
			t.Errorf("%s: the return is %v, and the vehicles' delays give %v", name, total, want)
		}
	}
}

// In the steady state of a slotted fixed-cycle queue with Bernoulli arrivals p,
// r red slots in a cycle of c, and a mean queue Q at the end of green, the mean
// delay is r/(c(1-p)) · (Q/p + (r+1)/2) slots. Q is 0 in light traffic.
func TestFixedSignalAgreesWithQueueingFormula(t *testing.T) {
	const demand, cycle = 0.1, 28.0
	junction := must.Get(NewJunction(Config{Horizon: 1995, Demand: demand}, 0))
	delays := must.Get(junction.Run(t.Context(), Fixed(), 400, 1))
	for phase, green := range []float64{11, 3, 7, 3} {
		for _, lane := range layout[2*phase : 2*phase+2] {
			p, red := demand*lane.total(), cycle-green
			want := 2 * red * (red + 1) / (2 * cycle * (1 - p))
			saved := must.Get(delays.Path(lane.path).Evaluate(riskmeasures.Mean{}, 0.95))
			exact := junction.Baseline(lane.path)
			if got := exact - saved.Value; math.Abs(got-want) > 4*saved.StdErr || math.Abs(exact/want-1) > 0.005 {
				t.Errorf("%s: simulated %v ± %v, computed %v, formula %v", PathName(lane.path), got, saved.StdErr, exact, want)
			}
		}
	}
}

func TestBaselineAgreesWithSimulation(t *testing.T) {
	for _, config := range []Config{DefaultConfig(), {Horizon: 30, Demand: 3}, {Horizon: 1, Demand: 2}} {
		delays := must.Get(must.Get(NewJunction(config, 0)).Run(t.Context(), Fixed(), 3000, 2))
		for path := range Paths {
			if saved := must.Get(delays.Path(path).Evaluate(riskmeasures.Mean{}, 0.95)); math.Abs(saved.Value) > 4*saved.StdErr+1e-9 {
				t.Errorf("%+v, %s: the fixed signal saves %v ± %v against itself", config, PathName(path), saved.Value, saved.StdErr)
			}
		}
	}
}

func TestRunsShareVehiclesAndStarvingDoesNotPay(t *testing.T) {
	one, three := must.Get(NewJunction(DefaultConfig(), 1)), must.Get(NewJunction(DefaultConfig(), 3))
	signal := must.Get(Boltzmann(weights(1)))
	adaptive, starved := must.Get(one.Run(t.Context(), signal, 20, 3)), must.Get(one.Run(t.Context(), starve, 20, 3))
	if !reflect.DeepEqual(adaptive, must.Get(three.Run(t.Context(), signal, 20, 3))) {
		t.Error("the delays depend on the number of workers")
	}
	if adaptive.vehicles != starved.vehicles {
		t.Errorf("two signals met %v and %v vehicles", adaptive.vehicles, starved.vehicles)
	}
	// A starved vehicle waits for half of the 800 seconds on average, and then some.
	if saved := must.Get(starved.Path(4).Value(riskmeasures.Mean{})); one.Baseline(4)-saved < 400 {
		t.Errorf("a starved path waits only %v s", one.Baseline(4)-saved)
	}
}

func TestBoltzmannChoosesByItsFeatures(t *testing.T) {
	theta := weights(0.1)
	theta[lanes+2] = 0.2
	signal, r := must.Get(Boltzmann(theta)), rng.New(4)
	observation := []float64{2, 1, 1, 0, 0, 0, 0, 0, 0, 16, 80, 80}
	odds := []float64{math.Exp(0.9), math.Exp(0.3 + 1.2), 1, 1}
	const n = 100_000
	var counts [phases]float64
	for range n {
		counts[signal(0, observation, r)]++
	}
	for phase, count := range counts {
		if p := odds[phase] / (odds[0] + odds[1] + 2); math.Abs(count/n-p) > 4*math.Sqrt(p*(1-p)/n) {
			t.Errorf("phase %d has the share %v, want %v", phase, count/n, p)
		}
	}
}

func TestErrorBarsMatchTheSpreadOfRuns(t *testing.T) {
	const runs = 150
	junction := must.Get(NewJunction(Config{Horizon: 40, Demand: 1}, 0))
	signal, other := must.Get(Boltzmann(weights(1))), must.Get(Boltzmann(weights(0.5)))
	var values, variances [3][]float64
	for key := range uint64(runs) {
		a, b := must.Get(junction.Run(t.Context(), signal, 100, key)), must.Get(junction.Run(t.Context(), other, 100, key))
		for i, e := range []riskmeasures.Estimate{
			must.Get(a.Evaluate(riskmeasures.Mean{}, 0.95)),
			must.Get(a.Evaluate(riskmeasures.DefaultCPT(), 0.95)),
			must.Get(a.Compare(b, riskmeasures.DefaultCPT(), 0.95)),
		} {
			values[i], variances[i] = append(values[i], e.Value), append(variances[i], e.StdErr*e.StdErr)
		}
	}
	for i, name := range []string{"mean", "cpt", "difference in cpt"} {
		if ratio := math.Sqrt(stat.Mean(variances[i], nil)) / stat.StdDev(values[i], nil); math.Abs(ratio-1) > 4/math.Sqrt(2*runs) {
			t.Errorf("%s: the standard error is %v times the spread", name, ratio)
		}
	}
}

func TestBadInput(t *testing.T) {
	junction := must.Get(NewJunction(DefaultConfig(), 0))
	failure := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"horizon is 0":    failure(New(Config{Demand: 1})),
		"demand is NaN":   failure(NewJunction(Config{Horizon: 1, Demand: math.NaN()}, 0)),
		"2 weights":       failure(Boltzmann([]float64{1, 1})),
		"weight 0 is 1.5": failure(Boltzmann(weights(1.5))),
		"episodes is 0":   failure(junction.Run(t.Context(), Fixed(), 0, 1)),
		"action 4":        failure(junction.Run(t.Context(), func(int, []float64, *rng.Stream) int { return 4 }, 1, 1)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := junction.Run(ctx, Fixed(), 10, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run gave %v", err)
	}
}

// 300 episodes are several blocks and a part of one.
func TestObjectiveAgreesWithKeptDelays(t *testing.T) {
	junction, measure := must.Get(NewJunction(Config{Horizon: 10, Demand: 1}, 3)), riskmeasures.DefaultCPT()
	_, theta := Bounds()
	want := must.Get(must.Get(junction.Run(t.Context(), must.Get(Boltzmann(theta)), 300, 5)).Evaluate(measure, 0.95))
	objective := Objective{Junction: junction, Measure: measure}
	got, value := must.Get(objective.Assess(t.Context(), theta, 300, 5, 0.95)), must.Get(objective.Estimate(t.Context(), theta, 300, 5))
	if got.Value != want.Value || got.StdErr != want.StdErr || math.Abs(value-want.Value) > 1e-9 {
		t.Errorf("got %+v and %v; want %+v", got, value, want)
	}
}
