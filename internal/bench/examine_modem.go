package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/modem"
	"github.com/slacjudge/slacjudge/internal/bench/benchfile"
	"github.com/slacjudge/slacjudge/internal/bench/probe"
)

// ExamineModem reads the make, firmware and role of the tester's modem, and measures its restart after a key.
func (b *Bench) ExamineModem(ctx context.Context, sut event.SUT) []Part {
	vendor := modem.Vendor(b.About.Modem)
	if b.About.Modem == benchfile.Emulated {
		if b.About.Model == "" && b.About.ModemFault == "" {
			return []Part{{Name: "modem", Detail: "both modems are emulated, and ideal"}}
		}
		vendor = emulatedVendor(emulated.Model{Name: b.About.Model})
	}
	p := probe.Probe{Clock: b.Ports.Clock, Link: b.Ports.Link, Host: b.About.Stations[0]}
	found := b.findModem(ctx, p, vendor)
	if found.Err != nil {
		return []Part{found}
	}
	return []Part{found, readRole(ctx, p, vendor, testerEnd(sut)), b.measureRestart(ctx, p, vendor)}
}

func (b *Bench) findModem(ctx context.Context, p probe.Probe, vendor modem.Vendor) Part {
	part := Part{Name: "modem"}
	if mac, ok := p.Answers(ctx, vendor); ok {
		part.Detail = fmt.Sprintf("a %s modem answers from %v, with firmware %s", vendor, mac, cmp.Or(p.Firmware(ctx, vendor), "unknown"))
		return part
	}
	for _, other := range []modem.Vendor{modem.Qualcomm, modem.Lumissil, modem.Standard} {
		if _, ok := p.Answers(ctx, other); ok {
			part.Err = fmt.Errorf("the modem answers as another make: set modem = %q", other)
			return part
		}
	}
	part.Err = fmt.Errorf(`no %s modem answers on %s: check its power and cable, or set modem = "emulated" for a device on plain Ethernet`, vendor, b.About.Interface)
	return part
}

func readRole(ctx context.Context, p probe.Probe, vendor modem.Vendor, end hal.End) Part {
	part := Part{Name: "role", Warning: true}
	advice := fmt.Sprintf("the tester plays the %s, so set the modem up as one with its maker's tools", end)
	if vendor != modem.Qualcomm {
		part.Detail = "only a Qualcomm modem's role can be read; " + advice
		return part
	}
	switch role, err := p.Role(ctx); {
	case err != nil:
		part.Detail = fmt.Sprintf("the modem's role is unknown, since %v; %s", err, advice)
	case role.End == "":
		part.Err = fmt.Errorf("SLAC is switched off in the modem; %s", advice)
	case role.End != end:
		part.Err = fmt.Errorf("the modem has the role of a %s, and will pass no SLAC; %s", role.End, advice)
	case role.Coordinates != (end == hal.Charger):
		part.Detail = fmt.Sprintf("the modem has the role of a %s, but not its setting as coordinator: a charger's always is one, and a vehicle's never", end)
	default:
		part.Detail, part.Warning = fmt.Sprintf("the modem has the role of a %s; only a run shows whether it is coupled to the pilot", end), false
	}
	return part
}

func (b *Bench) measureRestart(ctx context.Context, p probe.Probe, vendor modem.Vendor) Part {
	var lost atomic.Pointer[string]
	defer p.Link.Listen(func(o hal.Observation) {
		if o.Lost != "" {
			lost.Store(&o.Lost)
		}
	})()
	m := modem.Attach(p.Link, vendor, p.Host)
	defer m.Close()
	allowed, watch := b.About.ModemRestart, max(b.About.ModemRestart, UsualRestart)
	r, err := p.Restart(ctx, m, watch)
	part := Part{Name: "restart", Detail: fmt.Sprintf("the modem answered all the time for %v after a key", watch)}
	enough := 0.0
	if r.To > 0 {
		enough = math.Ceil(r.To.Seconds() + 0.5)
		part.Detail = fmt.Sprintf("the modem was silent from %.1f to %.1f s after a key", r.From.Seconds(), r.To.Seconds())
	}
	switch {
	case lost.Load() != nil:
		part.Err = fmt.Errorf("after a key, %s; that would make every case inconclusive, so put a switch between the computer and the modem", *lost.Load())
	case err != nil:
		part.Err = fmt.Errorf("the modem cannot be used: %w", err)
	case r.To > allowed:
		part.Err = fmt.Errorf("%s, but the cases wait only %v: set restart = %g under [link]", part.Detail, allowed, enough)
	case time.Duration(enough)*time.Second < allowed:
		part.Detail += fmt.Sprintf("; the cases wait %v, and restart = %g under [link] would do", allowed, max(enough, 1))
	}
	return part
}
