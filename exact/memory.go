package exact

import "reflect"

// What things take, in the bytes of [Config.MaxMemory], with the indexes and copies
// that are made of them.
const (
	indexBytes       = 8
	atomBytes        = 24
	edgeBytes        = 24
	runBytes         = 40
	nodeBytes        = 128
	actionBytes      = 40
	observationBytes = 32
	stageBytes       = 160
	rowBytes         = 48
	levelBytes       = 224
	cellBytes        = 12
	finalBytes       = 32 // more for a cell that ends an episode
	visitBytes       = 16
	ruleBytes        = 100
	choiceBytes      = 80
	probabilityBytes = 16
)

// keep counts the memory of things that stay until the end. It is called before
// they are made, where that is much at once.
func (b *budget) keep(count, bytes int) error {
	if int64(count) > (b.MaxMemory-b.memory)/int64(bytes) {
		return tooLarge(b.MaxMemory, "bytes of memory", b.raise...)
	}
	b.memory += int64(count) * int64(bytes)
	return nil
}

// largeBlock is the bytes from which an outgrown block still counts as memory, since
// no later one fits in its place.
const largeBlock = 1 << 20

// withRoom is slices.Grow for a slice that stays, and so counts as memory.
func withRoom[T any](b *budget, s []T, n int) ([]T, error) {
	if len(s)+n <= cap(s) {
		return s, nil
	}
	room, size := max(len(s)+n, 2*cap(s)), int(reflect.TypeFor[T]().Size())
	more := room
	if cap(s)*size < largeBlock {
		more -= cap(s)
	}
	if err := b.keep(more, size); err != nil {
		return nil, err
	}
	return append(make([]T, 0, room), s...), nil
}
