package cli

import (
	"cmp"
	"encoding"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/promised"
)

// printed holds what --json prints, by command.
var printed = map[string]result{
	"check": &checkResult{}, "collect": &collectResult{}, "decide": &decideResult{},
	"evaluate": &evaluateResult{}, "evaluate --data": &dataResult{}, "optimize": &optimizeResult{},
	"report": &reportResult{}, "reproduce": experimentList{}, "reproduce NAME": reproductions{},
	"risk": &riskResult{}, "select": &selectResult{}, "solve": &solveResult{},
	"sweep": &sweepResult{}, "train": &trainResult{},
}

func TestPromisedJSON(t *testing.T) {
	var keys []string
	for command, r := range printed {
		keys = append(keys, jsonKeys(command+": ", reflect.TypeOf(r))...)
	}
	for _, s := range DefaultCatalog().sections() {
		keys = append(keys, jsonKeys("list: ."+s.name+"[]", reflect.TypeOf(s.entries[0]))...)
	}
	promised.Check(t, "../api/json.txt", keys)
}

func TestEveryResultIsPromised(t *testing.T) {
	known := []string{"listing", "reproducedTable"} // listed by section, and within reproductions
	for _, r := range printed {
		known = append(known, reflect.Indirect(reflect.ValueOf(r)).Type().Name())
	}
	method := regexp.MustCompile(`(?m)^func \(\w* ?\*?(\w+)\) writeText\(`)
	for _, file := range must.Get(filepath.Glob("*.go")) {
		for _, match := range method.FindAllStringSubmatch(string(must.Get(os.ReadFile(file))), -1) {
			if !slices.Contains(known, match[1]) {
				t.Errorf("%s in %s is a result, so add it to printed", match[1], file)
			}
		}
	}
}

// jsonKeys lists the path and JSON type of each value in the encoding of a type.
func jsonKeys(path string, of reflect.Type) (keys []string) {
	if of.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return []string{path + " string"}
	}
	switch of.Kind() {
	case reflect.Pointer:
		return jsonKeys(path, of.Elem())
	case reflect.Slice, reflect.Array:
		return jsonKeys(path+"[]", of.Elem())
	case reflect.Map:
		return jsonKeys(path+".*", of.Elem())
	case reflect.String, reflect.Bool, reflect.Interface:
		return []string{path + " " + strings.Replace(of.Kind().String(), "interface", "any", 1)}
	case reflect.Struct:
		for field := range of.Fields() {
			switch key, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
			case field.Anonymous && key == "":
				keys = append(keys, jsonKeys(path, field.Type)...)
			case field.IsExported() && key != "-":
				keys = append(keys, jsonKeys(path+"."+cmp.Or(key, field.Name), field.Type)...)
			}
		}
		return keys
	}
	return []string{path + " number"}
}
