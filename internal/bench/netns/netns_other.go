//go:build !linux

package netns

import (
	"errors"
	"os/exec"

	"github.com/slacjudge/slacjudge/wire/mme"
)

var errNotLinux = errors.New("a private network for a device's command needs Linux")

// Start needs Linux.
func Start(*exec.Cmd) error { return errNotLinux }

// Build needs Linux.
func Build(mme.MAC) (*Network, error) { return nil, errNotLinux }

// KillDescendants does nothing, since Build starts none.
func KillDescendants() {}
