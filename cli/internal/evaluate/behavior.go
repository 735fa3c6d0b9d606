package evaluate

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/policy/external"
)

// behaviorFlags are for the methods that sample another policy than the target.
type behaviorFlags struct {
	text, save string
	force      bool
}

func (f *behaviorFlags) Declare(flags *pflag.FlagSet) {
	flagset.Text(flags, &f.text, "behavior", "SPEC", "policy that --method is samples, or that bpsr starts from")
	flagset.Text(flags, &f.save, "save-behavior", "FILE", "save the behavior policy that bpsr finds, as .json")
	flags.BoolVar(&f.force, "force", false, "overwrite --save-behavior")
}

// check refuses the flags that the method would ignore.
func (f *behaviorFlags) check(method string) error {
	switch {
	case f.text != "" && method != "is" && method != "bpsr":
		return errors.New("--behavior needs --env with --method is or --method bpsr")
	case f.save != "" && method != "bpsr":
		return errors.New("--save-behavior needs --env with --method bpsr")
	case f.force && f.save == "":
		return errors.New("--force needs --save-behavior")
	}
	return nil
}

// checkSave finds out before the search whether its policy could be saved.
func (f *behaviorFlags) checkSave(policies []policy.Policy) error {
	switch info, err := os.Stat(f.save); {
	case f.save == "":
		return nil
	case len(policies) > 1:
		return errors.New("each --policy has its own behavior policy; give one")
	case runsElsewhere(policies[0]):
		return errors.New("the behavior policy would hold the target, which runs in another program and cannot be saved")
	case !strings.EqualFold(filepath.Ext(f.save), ".json"):
		return errors.New("the name must end in .json, for --behavior to read it")
	case err == nil && info.IsDir():
		return errors.New("it is a folder; name a file")
	case err == nil && !f.force:
		return errors.New("it already exists; choose another name, or overwrite it with --force")
	}
	file, err := atomicfile.Create(f.save)
	if err == nil {
		file.Abort()
	}
	return err
}

func runsElsewhere(p policy.Policy) bool {
	_, ok := p.(*external.Policy)
	return ok
}
