//go:build !linux

package realtime

import "time"

func nap(d time.Duration) { time.Sleep(d) }
