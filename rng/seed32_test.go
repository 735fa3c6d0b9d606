package rng_test

import (
	"slices"
	"testing"

	"github.com/riskgym/riskgym/rng"
)

// Of 600,000 random seeds, some 40 pairs would be equal.
func TestSeed32NeverRepeatsInARun(t *testing.T) {
	root := rng.New(1, 0)
	var seeds []uint32
	for i := range uint64(300_000) {
		training, heldOut := root.Derive(i), root.Derive(1<<62+i)
		seeds = append(seeds, training.Seed32(), heldOut.Seed32())
	}
	seeds = append(seeds, root.Seed32(), root.Seed32())
	slices.Sort(seeds)
	if all, distinct := len(seeds), len(slices.Compact(seeds)); distinct != all {
		t.Errorf("%d of %d seeds are distinct", distinct, all)
	}
}
