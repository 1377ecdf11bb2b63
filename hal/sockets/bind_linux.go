package sockets

import (
	"errors"
	"syscall"
)

// bindTo keeps a socket to one interface, whatever address the device names.
func bindTo(name string) func(_, _ string, c syscall.RawConn) error {
	return func(_, _ string, c syscall.RawConn) (err error) {
		controlErr := c.Control(func(fd uintptr) { err = syscall.BindToDevice(int(fd), name) })
		return errors.Join(controlErr, err)
	}
}
