package testboard

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

// contactDelay is how long after its command has ended a relay acts, at least.
const contactDelay = 10 * time.Millisecond

// Relay is a relay that commands work, as one on a GPIO pin is.
type Relay struct {
	On, Off []string
	// Stuck keeps the contact as it is.
	Stuck atomic.Bool
}

// NewRelay puts a relay at the charger's end of a line. It gives state E by a short to earth, or state A by opening the line.
func NewRelay(t testing.TB, line *Line, gives pilot.State) *Relay {
	pin := filepath.Join(t.TempDir(), "pin")
	set := func(level string) []string { return []string{"sh", "-c", "printf " + level + " >>" + pin} }
	r := &Relay{On: set("1"), Off: set("0")}
	contact := map[pilot.State]*bool{pilot.E: &line.shorted, pilot.A: &line.open}[gives]
	go func() {
		for t.Context().Err() == nil {
			levels, _ := os.ReadFile(pin) // there is none before the first command
			time.Sleep(contactDelay)
			if !r.Stuck.Load() {
				line.change(func() { *contact = bytes.HasSuffix(levels, []byte("1")) })
			}
		}
	}()
	return r
}

// Settings returns the relay's two lines of a bench file, whose keys begin with a name.
func (r *Relay) Settings(name string) string {
	return fmt.Sprintf("%[1]s_on = ['%[2]s']\n%[1]s_off = ['%[3]s']\n", name, strings.Join(r.On, "', '"), strings.Join(r.Off, "', '"))
}
