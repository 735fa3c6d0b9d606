// Package feature turns the named columns of a table into the vector that [env.Feature] describes.
// Logs and act both use it, so a policy sees a row alike in each.
package feature

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

const textSuffix = ":text"

var (
	part     = regexp.MustCompile(`(\\[/\\]|[^/])+`)
	unescape = strings.NewReplacer(`\/`, "/", `\\`, `\`)
	escape   = strings.NewReplacer("/", `\/`, `\`, `\\`)
)

// Split returns the names that "/" joins, in which \/ is a slash and \\ a backslash.
func Split(joined string) (names []string) {
	for _, name := range part.FindAllString(joined, -1) {
		names = append(names, unescape.Replace(name))
	}
	return names
}

// Wanted returns the names that a header may have for the role's text, and for known features.
func Wanted(joined string, known []env.Feature) (names []string) {
	for _, name := range Split(joined) {
		names = append(names, strings.TrimSuffix(name, textSuffix))
	}
	for _, f := range known {
		names = append(names, f.Name)
	}
	return names
}

// Flag returns the flag that makes the columns the state.
func Flag(names ...string) string {
	joined := ""
	for _, name := range names {
		joined += escape.Replace(name) + "/"
	}
	if len(names) > 1 {
		joined = joined[:len(joined)-1]
	}
	if strings.ContainsAny(joined, ` ,="`) {
		joined = `"` + strings.ReplaceAll(joined, `"`, `""`) + `"`
	}
	if flag := "--columns state=" + joined; table.Mapping("state", strings.ReplaceAll(joined, ":", "")) == strings.ReplaceAll(flag, ":", "") {
		return flag
	}
	return "--columns 'state=" + strings.ReplaceAll(joined, "'", `'\''`) + "'"
}

// Listed returns the features that the text of the role state names, or nil if it names a
// label or a plain vector. Their kind is "" unless it is given, as in zip:text.
func Listed(r *table.Reader, joined string) (features []env.Feature) {
	if _, exact := r.Find(joined, joined+"_0"); exact || !strings.Contains(joined, "/") && !strings.HasSuffix(joined, textSuffix) {
		return nil
	}
	for _, name := range Split(joined) {
		kind := ""
		if _, exact := r.Find(name); !exact && strings.HasSuffix(name, textSuffix) {
			name, kind = strings.TrimSuffix(name, textSuffix), "text"
		}
		before := len(features)
		if _, exact := r.Find(name); !exact { // a list is spread over NAME_0, NAME_1 and so on
			for j := 0; Has(r, name+"_"+strconv.Itoa(j)); j++ {
				features = append(features, env.Feature{Name: name + "_" + strconv.Itoa(j), Kind: kind})
			}
		}
		if len(features) == before {
			features = append(features, env.Feature{Name: name, Kind: kind})
		}
	}
	return features
}

// Has reports whether the table has a column for the name.
func Has(r *table.Reader, name string) bool {
	_, ok := r.Find(name)
	return ok
}

// Names returns the features' names.
func Names(features []env.Feature) (names []string) {
	for _, f := range features {
		names = append(names, f.Name)
	}
	return names
}

// ByPlace reports whether a table gives known features only as their finished vector, in
// state_0, state_1 and so on, as the log of an environment does.
func ByPlace(r *table.Reader, mapped map[string]string, known []env.Feature) bool {
	_, anyName := r.Find(Names(known)...)
	_, vector := table.NewRoles(r, mapped).Point("state")
	return !anyName && vector != nil
}
