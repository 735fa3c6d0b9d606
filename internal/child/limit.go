package child

import "github.com/riskgym/riskgym/internal/limit"

// The limits of one message. Together they bound the memory that decoding takes.
const (
	maxBytes         = 16 << 20
	maxDepth         = 32
	defaultMaxValues = 100_000
)

// checkShape refuses JSON that is too deep or has too many values. Whether it is
// JSON at all is for its decoder to say.
func checkShape(message []byte, maxValues int) error {
	depth, values := 0, 0
	for i := 0; i < len(message); i++ {
		switch message[i] {
		case '"':
			for i++; i < len(message) && message[i] != '"'; i++ {
				if message[i] == '\\' {
					i++
				}
			}
		case '[', '{':
			values++
			if depth++; depth > maxDepth {
				return limit.Errorf("it sent a message that is nested more than %d levels deep, which is the limit", maxDepth)
			}
		case ']', '}':
			depth = max(depth-1, 0)
		case ',':
			values++
		}
	}
	if values > maxValues {
		return limit.Errorf("it sent a message of %d values, and the limit is %d", values, maxValues)
	}
	return nil
}
