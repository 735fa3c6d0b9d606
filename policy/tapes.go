package policy

import "sync"

// tapeCache keeps the idle tapes of one form of policy, by height, for all the
// policies that learning derives from it.
type tapeCache[T any] struct {
	sync.Mutex
	idle map[int][]T
}

// take returns a tape that the caller has to itself until it puts it back.
func (c *tapeCache[T]) take(rows int, build func(rows int) (T, error)) (T, error) {
	c.Lock()
	defer c.Unlock()
	idle := c.idle[rows]
	if len(idle) == 0 {
		return build(rows)
	}
	c.idle[rows] = idle[:len(idle)-1]
	return idle[len(idle)-1], nil
}

func (c *tapeCache[T]) put(rows int, tape T) {
	c.Lock()
	defer c.Unlock()
	if c.idle == nil {
		c.idle = map[int][]T{}
	}
	c.idle[rows] = append(c.idle[rows], tape)
}
