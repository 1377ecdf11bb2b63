//go:build !linux

package afpacket

import (
	"fmt"
	"runtime"
)

func (*Link) open(name string) error {
	return fmt.Errorf("interface %s: a real bench needs Linux; on %s, use the simulated bench or judge capture files", name, runtime.GOOS)
}
