//go:build !linux

package bench

import (
	"errors"
	"os"
	"os/exec"
)

func ownProgram(string) *exec.Cmd { return &exec.Cmd{Err: errors.New("a real bench needs Linux")} }

func helperPipes() (orders, replies *os.File) { return nil, nil }
