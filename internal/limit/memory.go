package limit

import (
	"context"
	"runtime"
	"sync"
)

// A Budget is the memory that a job may count on.
type Budget struct {
	Bytes int64
	Raise string // how to get more, such as "raise ulimit -v"
}

// system is the least of what the machine, its container and "ulimit -v" leave.
var system = sync.OnceValue(func() Budget {
	least := Budget{Bytes: machineMemory() / 4 * 3, Raise: "use a machine with more memory"}
	for _, b := range caps() {
		if b.Bytes < least.Bytes {
			least = b
		}
	}
	return least
})

// unknownMachine stands for the memory of a machine that does not tell.
const unknownMachine = 8 << 30

type key struct{}

// WithMemory returns a context whose budget is at most so many bytes. Zero leaves it as it is.
func WithMemory(ctx context.Context, bytes int64) context.Context {
	if bytes <= 0 || bytes >= Memory(ctx).Bytes {
		return ctx
	}
	return context.WithValue(ctx, key{}, Budget{Bytes: bytes, Raise: "raise --max-memory"})
}

// Memory returns the budget that [WithMemory] set, or else the system's.
func Memory(ctx context.Context) Budget {
	if b, ok := ctx.Value(key{}).(Budget); ok {
		return b
	}
	return system()
}

// Fit returns an [Err] unless so many things, of so many bytes each, fit in the budget,
// and in the system's memory beside what the process holds already. If they are a large
// share of it, garbage is collected first: Go would do so only after taking them.
func Fit(ctx context.Context, count, bytesEach int64, things string) error {
	b := Memory(ctx)
	if left := system(); count >= left.Bytes/16/bytesEach {
		runtime.GC()
		runtime.GC() // which frees what pools held
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		if left.Bytes = max(left.Bytes-int64(memory.HeapAlloc), 0); left.Bytes < b.Bytes {
			b = left
		}
	}
	if most := b.Bytes / bytesEach; count > most {
		return Errorf("there are %d %s, and in %d MiB of memory the limit is %d; %s", count, things, b.Bytes>>20, most, b.Raise)
	}
	return nil
}
