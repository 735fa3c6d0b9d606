package external

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/policywire"
)

// The limits of the values in one message, and of a policy's actions.
const maxValues, maxActions = 1_500_000, 100_000

// program is one running copy.
type program struct {
	*child.Process
	hello policywire.Hello

	line   []byte
	packer child.Packer

	requests int        // not counting replays
	kept     []exchange // to be replayed
}

func start(ctx context.Context, run child.Config, problem policywire.Problem) (*program, error) {
	process, err := child.Start(ctx, run)
	if err != nil {
		return nil, err
	}
	g := &program{Process: process}
	if err = g.readHello(); err == nil && g.hello.Describe {
		line, _ := json.Marshal(map[string]any{"problem": problem}) // it has no number that JSON lacks
		if err = g.Send(line); err == nil {
			err = g.readHello()
		}
		g.hello.Describe = true
	}
	if err != nil {
		return nil, errors.Join(err, g.Close())
	}
	return g, nil
}

func (g *program) readHello() error {
	message, err := g.receive()
	if err != nil {
		return err
	}
	if err := child.Reported(message); err != nil {
		return g.Fail(err)
	}
	g.hello = policywire.Hello{}
	err = decodeStrictly(message, &g.hello)
	if _, garbage := errors.AsType[*json.SyntaxError](err); !garbage && g.hello.Version != policywire.Version {
		err = fmt.Errorf(`it must have "version": %d, the protocol that this riskgym speaks`, policywire.Version)
	}
	if err != nil {
		return g.Fail(fmt.Errorf("its hello %#.120q: %.200s", message, err.Error()))
	}
	return nil
}

// receive returns the next message. A program may say that it is busy, which restarts the timeout.
func (g *program) receive() ([]byte, error) {
	for {
		message, err := g.Receive()
		if err != nil || string(message) != `"busy"` {
			return message, err
		}
	}
}

func decodeStrictly(message []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(message))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}
