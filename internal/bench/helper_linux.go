package bench

import (
	"os"
	"os/exec"
	"syscall"
)

// ownProgram works even if the program's file has been replaced since it started.
func ownProgram(arg string) *exec.Cmd {
	return &exec.Cmd{Path: "/proc/self/exe", Args: []string{"slacjudge", arg}, SysProcAttr: &syscall.SysProcAttr{Setpgid: true}}
}

// helperPipes returns the two files that a helper is started with, and keeps them from the programs that it starts.
func helperPipes() (orders, replies *os.File) {
	syscall.CloseOnExec(3)
	syscall.CloseOnExec(4)
	return os.NewFile(3, "orders"), os.NewFile(4, "replies")
}
