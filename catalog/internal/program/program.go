// Package program talks to a user's simulator in lines of JSON. The program says
// hello, with the protocol's version and the kind of problem that it is, and then
// answers each request with one reply.
package program

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/riskgym/riskgym/internal/child"
)

// version is the protocol that a hello must name.
const version = 1

// Program is a running simulator. After any error it is gone. It is not safe for
// concurrent use.
type Program struct {
	process *child.Process
}

// Start runs a program and reads its hello, which must have this "version" and
// "kind". Its other keys are decoded into hello as [Program.Call] decodes a reply.
// Cancelling ctx interrupts this and every later call.
func Start(ctx context.Context, config child.Config, kind string, hello any) (*Program, error) {
	process, err := child.Start(ctx, config)
	if err != nil {
		return nil, err
	}
	message, err := process.Receive()
	if err == nil {
		if err = decodeHello(message, kind, hello); err != nil {
			err = process.Fail(err)
		}
	}
	if err != nil {
		_ = process.Close()
		return nil, err
	}
	return &Program{process}, nil
}

// Call sends a request and decodes the answer into reply. It refuses an unknown
// key, NaN, and a null where reply has no pointer, slice or map to hold it. A key
// that is left out keeps its value in reply, so pass a new one and check lengths.
func (p *Program) Call(request, reply any) error {
	line, err := json.Marshal(request)
	if err != nil {
		return p.Fail(fmt.Errorf("the request cannot be written: %w", err))
	}
	if err := p.process.Send(line); err != nil {
		return err
	}
	message, err := p.process.Receive()
	if err != nil {
		return err
	}
	if err := decodeReply(message, reply); err != nil {
		return p.Fail(err)
	}
	return nil
}

// Fail ends the program. It returns cause with the program's name and the end of
// what it printed, for a caller that finds fault with a hello or a reply.
func (p *Program) Fail(cause error) error { return p.process.Fail(cause) }

// Close ends the program. Its only error is a reply that was never asked for.
func (p *Program) Close() error { return p.process.Close() }
