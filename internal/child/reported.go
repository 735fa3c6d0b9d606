package child

import (
	"encoding/json"
	"fmt"

	"github.com/riskgym/riskgym/internal/limit"
)

// Reported returns the error of a message such as {"error": "no licence"}, or nil
// if it is any other. With "limit": true the error matches [limit.Err].
func Reported(message []byte) error {
	var m struct{ Error, Limit json.RawMessage }
	_ = json.Unmarshal(message, &m) // what is no JSON object reports nothing
	if m.Error == nil || string(m.Error) == "null" {
		return nil
	}
	text := string(m.Error)
	_ = json.Unmarshal(m.Error, &text) // any other value is shown as it came
	err := fmt.Errorf("it reports: %.4000s", printable(text))
	if string(m.Limit) == "true" {
		return limit.Errorf("%w", err)
	}
	return err
}
