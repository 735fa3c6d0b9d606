package remote

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/riskgym/riskgym/internal/limit"
)

// Process takes over the signals and the garbage collector, as only the Main of cli or
// of cluster may. Ctrl-C cancels the context that it returns, and a second one stops
// the process at once.
func Process() context.Context {
	limit.TuneCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx
}
