package table

const (
	maxLabels     = 1_000_000
	maxLabelBytes = 64 << 20
)

// Census numbers labels as it meets them, so that rows can hold small numbers in
// their place. The zero value is empty.
type Census struct {
	numbers map[string]int32
	labels  []string
	bytes   int
}

// Read returns the number of a cell's label.
func (c *Census) Read(r *Reader, column int) (int32, error) {
	label, err := string(r.ready(column)), error(nil)
	if _, plain := PlainNumber(label); !plain { // which spares Label's own look-up
		label, err = r.Label(column)
	}
	if number, ok := c.numbers[label]; ok || err != nil {
		return number, err
	}
	if c.bytes += len(label); len(c.labels) == maxLabels || c.bytes > maxLabelBytes {
		return 0, r.Errorf("%s has more than the limit of %d different labels, or of %d MiB in all; merge or shorten them",
			r.subject(column), maxLabels, maxLabelBytes>>20)
	}
	if c.numbers == nil {
		c.numbers = map[string]int32{}
	}
	number := int32(len(c.labels))
	c.numbers[label], c.labels = number, append(c.labels, label)
	return number, nil
}

// Labels returns the label of each number. The caller must not change them.
func (c *Census) Labels() []string { return c.labels }

// Number returns the number of a label, if it has one.
func (c *Census) Number(label string) (int, bool) {
	number, ok := c.numbers[label]
	return int(number), ok
}

// Sort numbers the labels again in the order of [SortLabels], and returns the new
// number for each old one.
func (c *Census) Sort() []int32 {
	SortLabels(c.labels)
	renumbered := make([]int32, len(c.labels))
	for i, label := range c.labels {
		renumbered[c.numbers[label]], c.numbers[label] = int32(i), int32(i)
	}
	return renumbered
}
