package gridrisk_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/gridrisk"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

// FuzzMap checks that a map loses only its padding, and that no move leaves it or enters a wall.
func FuzzMap(f *testing.F) {
	f.Add(gridrisk.CorridorMap)
	f.Add("\ufeff\r\n SX \r\n\t~G\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		config := gridrisk.DefaultConfig()
		config.Map = text
		factory, err := gridrisk.New(config)
		if err != nil {
			return
		}
		made := must.Get(factory(t.Context()))
		model, rows := made.(env.Model), made.(interface{ Grid() []string }).Grid()
		cells := strings.Join(rows, "")
		if !slices.Equal(rows, strings.Fields(strings.TrimPrefix(text, "\ufeff"))) || cells[model.Starts()[0].State] != 'S' || len(cells) != model.States() {
			t.Fatalf("the rows are %q, and the starts %v", rows, model.Starts())
		}
		for pair := range 4 * len(cells) {
			for _, next := range model.Transitions(0, pair/4, pair%4) {
				if cells[next.Next] == '#' && next.Next != pair/4 {
					t.Errorf("state %d enters the wall at %d", pair/4, next.Next)
				}
			}
		}
	})
}
