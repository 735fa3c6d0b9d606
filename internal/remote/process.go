package remote

import (
	"context"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/riskgym/riskgym/internal/limit"
)

// Process takes over the signals and the garbage collector, as only the Main of cli or
// of cluster may. Ctrl-C cancels the context that it returns, and a second one stops
// the process at once.
func Process() context.Context {
	limit.TuneCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	if Supervised() {
		go func() {
			_, _ = io.Copy(io.Discard, os.Stdin)
			stop()
			time.Sleep(orphanGrace)
			os.Exit(130)
		}()
	}
	return ctx
}

// orphanGrace is how long a supervised process may take to stop, as its caller
// may no longer be there to kill it.
const orphanGrace = 10 * time.Second

// Supervised reports whether a program, such as the Python package, runs this
// process and has set RISKGYM_SUPERVISED. The end of standard input then acts
// as Ctrl-C, on every system and even if that program is killed.
func Supervised() bool { return supervised() }

var supervised = sync.OnceValue(func() bool {
	defer os.Unsetenv("RISKGYM_SUPERVISED") // it does not hold for the programs that this one starts
	return os.Getenv("RISKGYM_SUPERVISED") != ""
})
