package bench

import (
	"errors"
	"fmt"
	"slices"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
)

// ListenOn returns a bench that only observes the frames on an interface.
func ListenOn(name string) (*Bench, error) {
	link, err := afpacket.Open(name)
	if err != nil {
		return nil, err
	}
	return &Bench{About: event.Bench{Interface: name}, Taps: map[string]hal.Tap{"link": link}, Close: link.Close}, nil
}

// Listen returns a bench that only observes the named sources of a bench, or else its link and any pilot.
// It plays no modem and starts no device. A pilot board is an unplugged vehicle, which does not load the line.
func Listen(benchFile string, sources []string) (*Bench, error) {
	file, err := benchfile.Load(benchFile, benchfile.Overrides{})
	if err != nil {
		return nil, err
	}
	if file.Private() {
		return nil, fmt.Errorf("%s names no interface to listen on", benchFile)
	}
	a := newAssembly(file, event.SECC, Options{})
	if len(sources) == 0 || slices.Contains(sources, "link") {
		link, err := ListenOn(a.file.Link.Interface)
		if err != nil {
			return nil, err
		}
		a.onClose(link.Close)
		a.Taps = link.Taps
	}
	// A pilot that is the device's own console cannot be heard without starting the device.
	if !file.DevicePilot() && (len(sources) == 0 || slices.Contains(sources, "pilot")) {
		err = a.addPilot()
	}
	for _, source := range sources {
		if err == nil && a.Taps[source] == nil {
			err = fmt.Errorf("%s has no %.80q to record: there are link and, with a board or a command under [pilot], pilot", benchFile, source)
		}
	}
	if err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a.Bench, nil
}
