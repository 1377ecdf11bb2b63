package main

import (
	"os"
	"syscall"
)

// systemSignals end a Go program on this system, beside those that do so on all.
var systemSignals = []os.Signal{syscall.SIGSYS, syscall.SIGSTKFLT}
