package act

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/policywire"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

const maxRequest = 64 << 20 // bytes

// server answers the policy protocol. A faulty request gets an error, and the next is read.
type server struct {
	*decider
	deterministic bool
	caveats       warning.List
}

func (v *server) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	if err := send(s.Stdout, v.hello()); err != nil {
		return nil, err
	}
	input := s.Input(ctx)
	defer input.Close()
	lines := bufio.NewScanner(input)
	for lines.Buffer(nil, maxRequest); lines.Scan(); {
		line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
		if len(line) == 0 {
			continue
		}
		var message any
		message, err := v.answer(ctx, line)
		if err != nil {
			message = failure(err)
		}
		if err := send(s.Stdout, message); err != nil {
			return nil, err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		err := limit.Errorf("a request is longer than the limit of %d MiB; send fewer rows at a time", maxRequest>>20)
		return nil, errors.Join(err, send(s.Stdout, failure(err)))
	}
	return nil, lines.Err()
}

func failure(err error) map[string]string { return map[string]string{"error": err.Error()} }

func send(w io.Writer, message any) error {
	text, err := json.Marshal(message)
	if err == nil {
		_, err = fmt.Fprintf(w, "%s %s\n", policywire.Marker, text)
	}
	return err
}

func (v *server) hello() policywire.Hello {
	hello := policywire.Hello{Version: policywire.Version, Action: policywire.SpaceOf(v.Action), Time: v.SeesTime, Return: v.SeesReturn}
	if v.Observation.Count+v.Observation.Dim() > 0 {
		hello.Observation = policywire.SpaceOf(v.Observation)
	}
	for _, w := range v.caveats {
		hello.Warnings = append(hello.Warnings, w.Message)
	}
	if v.deterministic && (v.probabilities != nil || v.mean != nil) {
		hello.Warnings = append(hello.Warnings, `--deterministic changes only "action"; a caller that draws from the distribution, as riskgym does, still gets the policy's noise`)
	}
	return hello
}

func (v *server) answer(ctx context.Context, line []byte) (reply policywire.Reply, err error) {
	request, err := parseRequest(line)
	if err != nil {
		return reply, err
	}
	if err := checkColumns(request, v.Spec); err != nil {
		return reply, err
	}
	const bytesEach = 80 // of a number, and of its text as that is built
	if err := limit.Fit(ctx, int64(request.Rows())*int64(1+v.Action.Count+3*v.Action.Dim()), bytesEach, "numbers in a reply"); err != nil {
		return reply, err
	}
	for i := range request.Rows() {
		var (
			stream *rng.Stream
			action env.Action
		)
		if len(request.Seed) > 0 && !v.deterministic {
			stream = rng.New(request.Seed[i])
		}
		step, err := stepAt(request, i, v.Spec)
		if err == nil {
			action, err = v.decide(&step, stream)
		}
		if err != nil {
			return reply, fmt.Errorf("row %d: %w", i, err)
		}
		reply.Action = append(reply.Action, policywire.Action(action))
		if v.probabilities != nil {
			reply.Probabilities = append(reply.Probabilities, slices.Clone(v.probabilities))
		} else if v.mean != nil {
			reply.Mean, reply.Deviation = append(reply.Mean, slices.Clone(v.mean)), append(reply.Deviation, slices.Clone(v.deviation))
		}
	}
	return reply, nil
}
