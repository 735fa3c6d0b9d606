package program

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/riskgym/riskgym/internal/child"
)

var notFinite = regexp.MustCompile(`(?i)[\[,:]\s*([-+]?(?:nan|inf(?:inity)?))\s*[\],}]`)

func decodeHello(message []byte, kind string, hello any) error {
	keys, err := object("hello", message)
	if err != nil {
		return err
	}
	var spoken int
	if json.Unmarshal(keys["version"], &spoken) != nil || spoken != version {
		return fmt.Errorf(`its hello %#.200q must have "version": %d, the protocol that this riskgym speaks`, message, version)
	}
	var said string
	if json.Unmarshal(keys["kind"], &said) != nil || said != kind {
		return fmt.Errorf(`its hello %#.200q must have "kind": %q for this command`, message, kind)
	}
	delete(keys, "version")
	delete(keys, "kind")
	if err := decodeKeys(keys, hello); err != nil {
		return fmt.Errorf("its hello %#.200q: %w", message, err)
	}
	return nil
}

func decodeReply(message []byte, reply any) error {
	// A sound reply is read once; the slower checks mostly explain a failure.
	if bytes.HasPrefix(message, []byte("{")) && decode(message, reply) == nil {
		return nil
	}
	keys, err := object("reply", message)
	if err != nil {
		return err
	}
	if err := decodeKeys(keys, reply); err != nil {
		return fmt.Errorf("its reply %#.200q: %w", message, err)
	}
	return nil
}

// object returns the keys of a message, or the error that the message reports.
func object(what string, message []byte) (keys map[string]json.RawMessage, err error) {
	if json.Unmarshal(message, &keys) != nil || keys == nil {
		if token := notFinite.FindSubmatch(message); token != nil {
			return nil, fmt.Errorf("its %s holds %s; every number must be finite", what, token[1])
		}
		return nil, fmt.Errorf("its %s %#.200q is not a JSON object", what, message)
	}
	delete(keys, "error") // which may be null
	return keys, child.Reported(message)
}

func decodeKeys(keys map[string]json.RawMessage, into any) error {
	message, err := json.Marshal(keys)
	if err != nil {
		return err
	}
	return decode(message, into)
}

func decode(message []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(message))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	switch mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); {
	case ok:
		return fmt.Errorf("%s cannot hold a JSON %.60s", mistyped.Field, mistyped.Value)
	case err != nil:
		return fmt.Errorf("%.200s", err.Error()) // it may quote a key of any length
	case decoder.InputOffset() < int64(len(message)):
		return errors.New("more follows the object")
	case !bytes.Contains(message, []byte("null")):
		return nil
	}
	// encoding/json reads a null number as 0, and many languages write NaN as null.
	var sent, kept any
	again, err := json.Marshal(into)
	if err = errors.Join(err, json.Unmarshal(message, &sent), json.Unmarshal(again, &kept)); err != nil {
		return err
	}
	if key, lost := lostNull("it", sent, kept); lost {
		return fmt.Errorf("%s holds null where a value is needed; every number must be finite", key)
	}
	return nil
}

// lostNull finds the key of a null in sent that has become a value in kept.
func lostNull(key string, sent, kept any) (string, bool) {
	switch sent := sent.(type) {
	case nil:
		return key, kept != nil
	case []any:
		list, _ := kept.([]any)
		for i := range min(len(sent), len(list)) {
			if key, lost := lostNull(key, sent[i], list[i]); lost {
				return key, true
			}
		}
	case map[string]any:
		keys, _ := kept.(map[string]any)
		for key, value := range sent {
			for field, held := range keys {
				if !strings.EqualFold(key, field) { // as encoding/json matches them
					continue
				}
				if key, lost := lostNull(key, value, held); lost {
					return key, true
				}
			}
		}
	}
	return "", false
}
