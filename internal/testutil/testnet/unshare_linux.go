package testnet

import "golang.org/x/sys/unix"

func unshare() error { return unix.Unshare(unix.CLONE_NEWNET) }
