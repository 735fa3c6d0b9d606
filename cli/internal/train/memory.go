package train

import (
	"context"
	"fmt"
	"os"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
)

// What training takes in memory. A checkpoint has up to 160 bytes of text for each
// parameter: two policies, each with its optimiser.
const (
	parameterBytes      = 240
	savedParameterBytes = 1000
	checkpointCopies    = 6 // of its bytes, while it is read
)

// fitParameters refuses, before any work is done, a policy that a cap on memory
// leaves no room to train, or to save in a checkpoint.
func fitParameters(ctx context.Context, p policy.Trainable, saved bool) error {
	n := int64(len(p.Parameters()))
	if err := limit.Fit(ctx, n, parameterBytes, "parameters to train"); err != nil {
		return fmt.Errorf("%w, or use a smaller policy", err)
	}
	if !saved {
		return nil
	}
	if err := limit.Fit(ctx, n, savedParameterBytes, "parameters to keep in a checkpoint"); err != nil {
		return fmt.Errorf("%w, or use a smaller policy, or leave out --out", err)
	}
	return nil
}

// fitCheckpoint refuses a checkpoint that a cap on memory leaves no room to read.
func fitCheckpoint(ctx context.Context, path string) error {
	if info, err := os.Stat(path); err == nil {
		return limit.Fit(ctx, info.Size(), checkpointCopies, "bytes in "+path)
	}
	return nil
}
