package remote

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"sync"
)

const modulePath = "github.com/riskgym/riskgym"

// Version names the code of this build. It is the module's version or the
// commit, which all the commands of one checkout share. If neither tells the
// whole story, as with uncommitted changes, it is a hash of the executable.
func Version() string { return version() }

var version = sync.OnceValue(func() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		if v := stampedVersion(info); v != "" {
			return v
		}
	}
	if path, err := os.Executable(); err == nil {
		if sum, err := HashFile(path); err == nil {
			return "sha256:" + sum[:32]
		}
	}
	return "unknown:" + rand.Text() // trusts no earlier result
})

// stampedVersion returns "" unless the build's record fixes all its source.
func stampedVersion(info *debug.BuildInfo) string {
	for _, dep := range info.Deps {
		if dep.Replace != nil && !released(dep.Replace.Version) {
			return "" // a folder, which may hold anything
		}
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	v := info.Main.Version
	switch {
	case settings["vcs.modified"] == "true":
		return ""
	case !released(v):
		v = settings["vcs.revision"]
	}
	if v == "" || info.Main.Path == modulePath {
		return v
	}
	return info.Path + "@" + v // another module's commands may each have their own catalog
}

func released(version string) bool {
	return strings.HasPrefix(version, "v") && !strings.HasSuffix(version, "+dirty")
}

// HashFile returns the SHA-256 of a file's contents, in hexadecimal.
func HashFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	if _, err := io.Copy(h, f); err != nil {
		return "", err
	}
	return hex.EncodeToString(h.Sum(nil)), nil
}
