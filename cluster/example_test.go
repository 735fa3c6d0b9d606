package cluster_test

import (
	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/cluster"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
)

// A program with its own environment is both the client and the worker of sweeps
// that use it.
func ExampleMain() {
	catalog := cli.DefaultCatalog()
	catalog.Envs = append(catalog.Envs, cli.EnvEntry{
		Entry: cli.Entry{Name: "bet", Summary: "take a bet or leave it"},
		New: func(cli.Values) (env.Factory, error) {
			return singlestate.New(singlestate.Config{Rewards: []float64{0, 1}, Noise: 2})
		},
	})
	cluster.Main(catalog)
}
