package external

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/rng"
)

// FuzzReply wants an accepted reply to give sound steps, with the numbers that
// encoding/json reads, and a refused one to blame an entry that there is.
func FuzzReply(f *testing.F) {
	f.Add(`{"index":[0,1],"vector":[[1],[2e3]],"allowed":[null,[1,false]],"reward":[-0.1],"truncated":[true]}`)
	f.Add(`{"index":[0,1],"vector":[1,2],"allowed":[[1,0],1,[0,1]],"reward":[1]}`)
	f.Add(`{"index":[0,1],"vector":[1,NaN],"reward":[1e999],"error":null}`)
	f.Add(`{"index":"uint8:AAE=","vector":"float32:AACAPwAAAMA=","reward":[1],"terminated":"uint8:AQ=="}`)
	f.Fuzz(func(t *testing.T, message string) {
		var steps [2]env.TimeStep
		e := remote{
			spec:  env.Spec{Observation: env.Space{Count: 2, Low: []float64{0}, High: []float64{1}}, Action: env.Discrete(2)},
			slots: make([]slot, 2), resets: []*env.Call{{Step: &steps[0]}}, steps: []*env.Call{{Slot: 1, Step: &steps[1]}},
		}
		e.reply.packed = true
		err := e.reply.parse([]byte(message))
		if err == nil {
			err = e.reply.check(e.spec, 1, 1)
		}
		if fault, ok := errors.AsType[entryError](err); ok && uint(fault.entry) > 1 {
			t.Errorf("%v blames entry %d", err, fault.entry)
		}
		if err != nil {
			return
		}
		e.deliver()
		var want struct{ Index, Reward []float64 }
		isJSON := json.Unmarshal([]byte(message), &want) == nil
		for i, s := range steps {
			o := s.Observation
			if uint(o.Index) > 1 || len(o.Vector) != 1 || math.IsNaN(0*o.Vector[0]+0*s.Reward) || s.Allowed != nil && len(s.Allowed) != 2 {
				t.Errorf("step %d is %+v", i, s)
			}
			if isJSON && (float64(o.Index) != want.Index[i] || i == 1 && s.Reward != want.Reward[0]) {
				t.Errorf("step %d is %+v; want %+v", i, s, want)
			}
		}
	})
}

// FuzzHello wants an accepted hello to be valid and to survive a round trip, and a
// refused one to get a short error.
func FuzzHello(f *testing.F) {
	f.Add(`{"version":1,"observation":{"count":3,"low":[null,0],"high":[1,null]},"action":{"labels":["a","b"]},"slots":3}`)
	f.Add(`{"version":1,"observation":{"count":1},"action":{"low":[0],"high":[1]},"horizon":9,"discount":0.5}`)
	f.Add(`{"error":"no licence","limit":true}`)
	f.Fuzz(func(t *testing.T, message string) {
		spec, slots, err := parseHello([]byte(message))
		if err != nil {
			if len(err.Error()) > 20_000 {
				t.Errorf("the error has %d bytes", len(err.Error()))
			}
			return
		}
		written := func(s env.Space) helloSpace {
			pointers := func(bounds []float64) []*float64 {
				all := make([]*float64, len(bounds))
				for i, x := range bounds {
					if !math.IsInf(x, 0) {
						all[i] = &x
					}
				}
				return all
			}
			return helloSpace{Count: s.Count, Labels: s.Labels, Low: pointers(s.Low), High: pointers(s.High)}
		}
		again, slotsAgain, err := parseHello(must.Get(json.Marshal(hello{
			Version: 1, Observation: written(spec.Observation), Action: written(spec.Action), Horizon: spec.Horizon, Discount: spec.Discount, Slots: slots,
		})))
		if spec.Validate() != nil || slots < 1 || err != nil || !reflect.DeepEqual(again, spec) || slotsAgain != slots {
			t.Errorf("%+v with %d slots came back as %+v with %d: %v", spec, slots, again, slotsAgain, err)
		}
	})
}

func TestASurplusIsNotKept(t *testing.T) {
	var r reply
	for _, entry := range []string{"0,", "[],"} {
		if err := r.parse([]byte(`{"index":[` + strings.Repeat(entry, 2*maxSlots) + `0]}`)); !errors.Is(err, errSurplus) {
			t.Errorf("%s: got %v", entry, err)
		}
	}
}

func TestNineDigitsAgreesWithPrinting(t *testing.T) {
	random := rng.New(1)
	cases := []float32{0, 1e-4, 0.001, 0.1, 1, 10, 999999936, 1e9, 1 + 1.0/512, 1 + 3.0/512, math.MaxFloat32, math.SmallestNonzeroFloat32}
	for range 20_000 {
		cases = append(cases, float32(random.NormFloat64()*math.Exp(10*random.NormFloat64())))
	}
	for _, x := range cases {
		var want float64
		must.Get(fmt.Sscan(fmt.Sprintf("%.9g", float64(x)), &want))
		if got := nineDigits(float64(x)); got != want {
			t.Errorf("%v became %v; want %v", x, got, want)
		}
	}
}

func TestHelloLimits(t *testing.T) {
	box := func(n int) string {
		zeros := "[" + strings.Repeat("0,", n-1) + "0]"
		return `{"low":` + zeros + `,"high":` + zeros + `}`
	}
	count := func(n int) string { return fmt.Sprintf(`{"count":%d}`, n) }
	for i, c := range []struct {
		observation, action string
		horizon, slots      int // no slots for a passed limit
	}{
		{count(1<<31 - 1), count(2), 1_000_000, 64},
		{count(1), count(100_000), 0, 4},
		{box(50_000), count(2), 0, 9},
		{count(1 << 31), count(2), 0, 0},
		{count(1), count(100_001), 0, 0},
		{box(300_001), count(2), 0, 0},
		{count(1), box(300_001), 0, 0},
		{count(1), count(2), 1_000_001, 0},
	} {
		_, slots, err := parseHello(fmt.Appendf(nil, `{"version":1,"slots":64,"observation":%s,"action":%s,"horizon":%d}`, c.observation, c.action, c.horizon))
		if slots != c.slots || errors.Is(err, limit.Err) != (c.slots == 0) {
			t.Errorf("case %d: %d slots and %v; want %d", i, slots, err, c.slots)
		}
	}
}

// BenchmarkReply reads 64 steps of four numbers each, here and by encoding/json.
func BenchmarkReply(b *testing.B) {
	var m struct {
		Vector     [64][4]float64 `json:"vector"`
		Reward     [64]float64    `json:"reward"`
		Terminated [64]bool       `json:"terminated"`
	}
	random := rng.New(1)
	for i := range 256 {
		m.Vector[i/4][i%4] = random.NormFloat64()
	}
	message, _ := json.Marshal(m)
	for name, parse := range map[string]func([]byte) error{
		"own": new(reply).parse, "json": func(text []byte) error { return json.Unmarshal(text, &m) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := parse(message); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
