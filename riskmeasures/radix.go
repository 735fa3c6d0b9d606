package riskmeasures

import (
	"math"
	"math/bits"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	smallBucket  = 24      // the most values that are left to insertion sort
	widestDigit  = 16      // in bits; the counters must stay in the cache
	parallelSort = 1 << 17 // the fewest values that are sorted on all cores
)

// column is values with their shares, which are nil for unweighted samples.
type column struct{ values, shares []float64 }

func (c column) slice(from, to int) column {
	if c.shares == nil {
		return column{values: c.values[from:to]}
	}
	return column{c.values[from:to], c.shares[from:to]}
}

func (c column) blank() column {
	blank := column{values: make([]float64, len(c.values))}
	if c.shares != nil {
		blank.shares = make([]float64, len(c.shares))
	}
	return blank
}

// radixSort returns a sorted copy of input, and scratch space of the same size. It
// splits on the leading bits in which the values differ, so that after one pass
// over memory each bucket is finished in the cache. The sort is stable, so its
// result does not depend on the number of cores.
func radixSort(input column) (sorted, spare column) {
	sorted, spare = input.blank(), input.blank()
	if len(input.values) < parallelSort {
		sortInto(sorted, input, spare, make([]int, 0, 4*len(input.values)))
		return sorted, spare
	}
	ends := scatter(sorted, input, nil)
	var (
		workers sync.WaitGroup
		next    atomic.Int64
	)
	for range min(runtime.GOMAXPROCS(0), len(input.values)/parallelSort+1) {
		workers.Go(func() {
			counters := make([]int, 0, 2<<widestDigit)
			for i := int(next.Add(1)) - 1; i < len(ends); i = int(next.Add(1)) - 1 {
				start := 0
				if i > 0 {
					start = ends[i-1]
				}
				bucket := sorted.slice(start, ends[i])
				if len(bucket.values) > smallBucket {
					sortBucket(bucket, spare.slice(start, ends[i]), counters)
				} else {
					insertionSort(bucket)
				}
			}
		})
	}
	workers.Wait()
	return sorted, spare
}

func sortBucket(bucket, spare column, counters []int) {
	copy(spare.values, bucket.values)
	copy(spare.shares, bucket.shares)
	sortInto(bucket, spare, spare, counters)
}

// sortInto sorts input into out. The spare column may be input itself.
func sortInto(out, input, spare column, counters []int) {
	ends := scatter(out, input, counters)
	start := 0
	for _, end := range ends {
		if end-start > smallBucket {
			sortBucket(out.slice(start, end), spare.slice(start, end), ends[len(ends):])
		}
		start = end
	}
	insertionSort(out)
}

// scatter deals input into buckets of out, and returns where each ends, in the
// memory of counters if that is large enough. It returns no buckets if all values
// are equal.
func scatter(out, input column, counters []int) []int {
	low, high := uint64(math.MaxUint64), uint64(0)
	for _, x := range input.values {
		key := sortKey(x)
		low, high = min(low, key), max(high, key)
	}
	if low == high {
		copy(out.values, input.values)
		copy(out.shares, input.shares)
		return nil
	}
	width := min(bits.Len(uint(len(input.values))), widestDigit)
	shift := uint(max(bits.Len64(high-low)-width, 0)) & 63
	counters = append(counters[:0], make([]int, (high-low)>>shift+1)...)
	for _, x := range input.values {
		counters[(sortKey(x)-low)>>shift]++
	}
	start := 0
	for i, count := range counters {
		counters[i] = start
		start += count
	}
	for i, x := range input.values {
		place := &counters[(sortKey(x)-low)>>shift]
		out.values[*place] = x
		if input.shares != nil {
			out.shares[*place] = input.shares[i]
		}
		*place++
	}
	return counters
}

// sortKey maps floats to integers in the same order.
func sortKey(x float64) uint64 {
	key := math.Float64bits(x)
	return key ^ (uint64(int64(key)>>63) | 1<<63)
}

func insertionSort(c column) {
	values := c.values
	for i := 1; i < len(values); i++ {
		x, j := values[i], i
		for ; j > 0 && values[j-1] > x; j-- {
			values[j] = values[j-1]
		}
		values[j] = x
		if c.shares != nil && j < i {
			share := c.shares[i]
			copy(c.shares[j+1:i+1], c.shares[j:i])
			c.shares[j] = share
		}
	}
}
