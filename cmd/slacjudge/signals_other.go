//go:build !linux

package main

import "os"

var systemSignals []os.Signal
