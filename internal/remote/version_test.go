package remote

import (
	"runtime/debug"
	"testing"
)

func TestStampedVersion(t *testing.T) {
	commit := []debug.BuildSetting{{Key: "vcs.revision", Value: "abc"}}
	edited := []debug.BuildSetting{commit[0], {Key: "vcs.modified", Value: "true"}}
	ours := func(version string) debug.Module { return debug.Module{Path: modulePath, Version: version} }
	theirs := debug.Module{Path: "example.com/m", Version: "v2.0.0"}
	for i, c := range []struct {
		info debug.BuildInfo
		want string
	}{
		{debug.BuildInfo{Path: modulePath + "/cmd/run", Main: ours("v1.2.0")}, "v1.2.0"},
		{debug.BuildInfo{Path: modulePath + "/cmd/riskgym", Main: ours("v1.2.0")}, "v1.2.0"},
		{debug.BuildInfo{Main: ours("(devel)"), Settings: commit}, "abc"},
		{debug.BuildInfo{Main: ours("v1.2.0+dirty"), Settings: edited}, ""},
		{debug.BuildInfo{Main: ours("(devel)")}, ""},
		{debug.BuildInfo{Path: "example.com/m/a", Main: theirs}, "example.com/m/a@v2.0.0"},
		{debug.BuildInfo{Main: theirs, Deps: []*debug.Module{{Replace: &debug.Module{Path: "../riskgym"}}}}, ""},
	} {
		if got := stampedVersion(&c.info); got != c.want {
			t.Errorf("case %d: got %q; want %q", i, got, c.want)
		}
	}
	if Key("a", nil, nil) == Key("b", nil, nil) {
		t.Error("the key ignores the version")
	}
}
