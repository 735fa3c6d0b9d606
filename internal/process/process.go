// Package process holds what only a program's main function may do: take over the
// signals, set the garbage collector, and exit.
package process

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// Main exits with the status that run returns. Ctrl-C cancels its context, and a
// second one stops the process at once.
func Main(run func(context.Context) int) {
	takeCollector()
	keepWithinAddressSpace()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx))
}
