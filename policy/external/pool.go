package external

import (
	"context"
	"errors"
	"reflect"
	"sync"
	"time"
)

var errClosed = errors.New("the policy has been closed")

// pool lends out the copies of a program, one for each request.
type pool struct {
	idle   chan *program
	launch func() (*program, error)
	cancel context.CancelFunc // of every copy's context

	failed chan struct{} // closed once err is set
	err    error
	once   sync.Once

	mu              sync.Mutex
	all             []*program
	room            int           // copies that may still be started
	waited, startup time.Duration // since the last start, and of the first copy
	starting        sync.WaitGroup
}

func newPool(first *program, most int, startup time.Duration, cancel context.CancelFunc, launch func() (*program, error)) *pool {
	p := &pool{
		idle: make(chan *program, max(most, 1)), failed: make(chan struct{}), launch: launch, cancel: cancel,
		all: []*program{first}, room: most - 1, startup: startup,
	}
	p.idle <- first
	return p
}

// use calls ask with a copy. Any error but a [rowError] has ended that, and is the answer from then on.
func (p *pool) use(ask func(*program) error) error {
	g, err := p.take()
	if err != nil {
		return err
	}
	err = ask(g)
	if _, alive := errors.AsType[rowError](err); err != nil && !alive {
		p.fail(err)
	} else {
		p.idle <- g
	}
	return err
}

func (p *pool) take() (*program, error) {
	select {
	case <-p.failed:
		return nil, p.err
	default:
	}
	if len(p.idle) == 0 {
		defer p.grow(time.Now())
	}
	select {
	case g := <-p.idle:
		return g, nil
	case <-p.failed:
		return nil, p.err
	}
}

// grow starts another copy once callers have waited for as long as that takes. So a
// short run, or one whose time goes to the environment, loads a large model only once.
func (p *pool) grow(since time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.waited += time.Since(since); p.room <= 0 || p.waited < p.startup {
		return
	}
	p.room, p.waited = p.room-1, 0
	first := p.all[0]
	p.starting.Go(func() {
		g, err := p.launch()
		if err != nil { // copies only add speed, and a model may not fit twice
			return
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.all = append(p.all, g); !reflect.DeepEqual(g.hello, first.hello) {
			p.fail(g.Fail(errors.New("its hello differs from that of an earlier copy")))
		}
		p.idle <- g
	})
}

func (p *pool) fail(err error) {
	p.once.Do(func() {
		p.err = err
		close(p.failed)
	})
}

// close gives each sound copy to last, and ends them all.
func (p *pool) close(last func(*program) error) (err error) {
	p.fail(errClosed)
	for len(p.idle) > 0 {
		g := <-p.idle
		if errors.Is(p.err, errClosed) && err == nil {
			err = last(g)
		}
		err = errors.Join(err, g.Close())
	}
	p.cancel()
	p.starting.Wait()
	for _, g := range p.all {
		_ = g.Close() // it has failed, was only starting, or is closed already
	}
	return err
}
