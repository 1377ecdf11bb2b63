//go:build !linux

package sockets

import (
	"errors"
	"syscall"
)

func bindTo(string) func(_, _ string, c syscall.RawConn) error {
	return func(string, string, syscall.RawConn) error { return errors.New("a real bench needs Linux") }
}
