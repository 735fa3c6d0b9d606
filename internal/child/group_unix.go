//go:build unix

package child

import (
	"os/exec"
	"sync"
	"syscall"
)

// guardScript waits for its input to end, which happens when this process dies
// by any cause, and then kills its own process group. No user's text is in it.
const guardScript = `trap '' HUP INT QUIT TERM TSTP TTIN TTOU; read line; kill -s KILL 0`

// group is a process group that holds a program and its descendants.
type group struct{ kill func() }

// startGroup starts cmd in a new group, led by a guard. Without /bin/sh there is
// no guard, and a program learns of its parent's death only as its input ends.
func startGroup(cmd *exec.Cmd) (*group, error) {
	guard := exec.Command("/bin/sh", "-c", guardScript)
	guard.Env = []string{}
	guard.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if _, err := guard.StdinPipe(); err != nil { // open until guard.Wait
		return nil, err
	}
	id := 0
	if guard.Start() == nil {
		id = guard.Process.Pid
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: id}
	err := cmd.Start()
	if id == 0 && err == nil {
		id = cmd.Process.Pid
	}
	g := &group{kill: sync.OnceFunc(func() { // once, as the id is free for reuse afterwards
		if id != 0 {
			_ = syscall.Kill(-id, syscall.SIGKILL)
		}
		_ = guard.Wait()
	})}
	if err != nil {
		g.kill()
		return nil, err
	}
	return g, nil
}
