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

	"github.com/riskgym/riskgym/cli/internal/act"
	"github.com/riskgym/riskgym/cli/internal/check"
	"github.com/riskgym/riskgym/cli/internal/collect"
	"github.com/riskgym/riskgym/cli/internal/decide"
	"github.com/riskgym/riskgym/cli/internal/evaluate"
	"github.com/riskgym/riskgym/cli/internal/export"
	"github.com/riskgym/riskgym/cli/internal/frontier"
	"github.com/riskgym/riskgym/cli/internal/list"
	"github.com/riskgym/riskgym/cli/internal/optimize"
	"github.com/riskgym/riskgym/cli/internal/report"
	"github.com/riskgym/riskgym/cli/internal/reproduce"
	"github.com/riskgym/riskgym/cli/internal/risk"
	"github.com/riskgym/riskgym/cli/internal/selectcmd"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/solve"
	"github.com/riskgym/riskgym/cli/internal/sweep"
	"github.com/riskgym/riskgym/cli/internal/train"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/promised"
)

// printed holds what --json prints, by command.
var printed = map[string]session.Result{
	"check": &check.Result{}, "collect": &collect.Result{}, "decide": &decide.Result{},
	"evaluate": &evaluate.Result{}, "evaluate --data": &evaluate.DataResult{}, "optimize": &optimize.Result{},
	"report": &report.Result{}, "reproduce": reproduce.ExperimentList{}, "reproduce NAME": reproduce.Result{},
	"risk": &risk.Result{}, "select": &selectcmd.Result{}, "solve": &solve.Result{}, "frontier": &frontier.Result{},
	"act": &act.Result{}, "export": &export.Result{}, "sweep": &sweep.Result{}, "train": &train.Result{},
	"train --data": &train.DataResult{},
}

func TestPromisedJSON(t *testing.T) {
	var keys []string
	for command, r := range printed {
		keys = append(keys, jsonKeys(command+": ", reflect.TypeOf(r))...)
	}
	for _, s := range list.Sections(DefaultCatalog()) {
		keys = append(keys, jsonKeys("list: ."+s.Name+"[]", reflect.TypeOf(s.Entries[0]))...)
	}
	promised.Check(t, "../api/json.txt", keys)
}

func TestEveryResultIsPromised(t *testing.T) {
	known := []string{"list.listing", "reproduce.reproducedTable"} // listed by section, and within reproductions
	for _, r := range printed {
		known = append(known, reflect.Indirect(reflect.ValueOf(r)).Type().String())
	}
	method := regexp.MustCompile(`(?m)^func \(\w* ?\*?(\w+)\) WriteText\(`)
	for _, file := range must.Get(filepath.Glob("internal/*/*.go")) {
		for _, match := range method.FindAllStringSubmatch(string(must.Get(os.ReadFile(file))), -1) {
			if !slices.Contains(known, filepath.Base(filepath.Dir(file))+"."+match[1]) {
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
