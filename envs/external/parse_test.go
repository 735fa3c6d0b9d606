package external

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// FuzzReply wants no panic from any message, and the rewards of encoding/json.
func FuzzReply(f *testing.F) {
	f.Add(`{"index":[0,1],"vector":[[1],[2e3]],"allowed":[null,[1,false]],"reward":[-0.1],"truncated":[true]}`)
	f.Add(`{"index":[0,1],"vector":[1,2],"allowed":[[1,0],1,[0,1]],"reward":[1]}`)
	f.Fuzz(func(t *testing.T, message string) {
		e := remote{
			spec:  env.Spec{Observation: env.Space{Count: 2, Low: []float64{0}, High: []float64{1}}, Action: env.Discrete(2)},
			slots: make([]slot, 2), resets: []*env.Call{{Step: new(env.TimeStep)}}, steps: []*env.Call{{Slot: 1, Step: new(env.TimeStep)}},
		}
		if e.reply.parse([]byte(message)) != nil || e.reply.check(e.spec, 1, 1) != nil {
			return
		}
		e.deliver()
		var want struct{ Reward []float64 }
		if json.Unmarshal([]byte(message), &want) == nil && !slices.Equal(want.Reward, e.reply.reward.values) {
			t.Errorf("got %v; want %v", e.reply.reward.values, want.Reward)
		}
	})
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
