//go:build !linux

package testnet

import "errors"

func unshare() error { return errors.ErrUnsupported }
