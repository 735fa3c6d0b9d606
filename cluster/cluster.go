// Package cluster runs sweeps on many machines through a Temporal server. It
// adds the command "worker", and the flag --temporal of "sweep".
//
// Each run is one workflow, named after the run's key, so a client that starts
// again finds the runs that it left, and no history grows with the sweep. Input
// files and large results pass through the server in compressed chunks: the
// machines share no disk.
package cluster

import (
	"os"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/remote"
)

// Main is [cli.Main] with workers and sweeps on Temporal. A program that adds
// its own entries to the catalog is both client and worker for them.
func Main(catalog cli.Catalog) {
	key := os.Getenv(apiKeyVariable)
	os.Unsetenv(apiKeyVariable) // or the programs that runs start would inherit it
	ctx := remote.With(remote.Process(), remote.Extension{
		Sweep:  &sweepFlags{connection: connection{apiKey: key}},
		Worker: &workerFlags{connection: connection{apiKey: key}},
	})
	os.Exit(cli.Run(ctx, catalog, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
