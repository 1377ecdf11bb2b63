package bench

import (
	"context"
	"fmt"
	"io"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/equipment"
	"github.com/slacjudge/slacjudge/suites"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// StartsDevice reports whether the bench starts the device afresh for each case, and so can give it the case's settings.
func (b *Bench) StartsDevice() bool { return b.private != nil || b.Ports.Device != nil }

// setUpFor makes the device fit the settings of a case, and reports whether it does now.
func (r *serialRun) setUpFor(ctx context.Context, id string) (bool, error) {
	if len(r.plan.Info.CaseSettings) == 0 {
		return true, nil
	}
	p, err := suites.CaseProfile(r.plan.Info, r.profile, id)
	if err != nil {
		return false, err
	}
	return r.setUp(ctx, p), ctx.Err()
}

// manualSetUp has the operator set up a device that the bench does not start.
type manualSetUp struct {
	sut   event.SUT
	lab   *equipment.Lab
	notes io.Writer

	// These are as iso5.SetUp words them: that of the run's profile, the last that was done, and the last that was not.
	declared, current, refused string
}

// leaveSetUpTo takes the device to be as the run's profile declares, and has a lab's operator make any change.
func (a *assembly) leaveSetUpTo(lab *equipment.Lab, notes io.Writer) {
	declared := iso5.SetUp(a.sut, a.opts.Profile)
	m := &manualSetUp{sut: a.sut, lab: lab, notes: notes, declared: declared, current: declared}
	a.setUp = m.fit
	a.onClose(func() error { m.remind(); return nil })
}

// fit asks once for each set-up. If it is not done, its cases are not played: the device would fail them through no fault of its own.
func (m *manualSetUp) fit(ctx context.Context, p profile.Profile) bool {
	wanted := iso5.SetUp(m.sut, p)
	if wanted == m.current || wanted == m.refused {
		return wanted == m.current
	}
	err := m.lab.Confirm(ctx, "Set the device up "+wanted+".")
	if err == nil {
		m.current = wanted
	} else if ctx.Err() == nil {
		m.refused = wanted
		fmt.Fprintf(m.notes, "the cases that need the device %s are not run (%v)\n", wanted, err)
	}
	return err == nil
}

// remind tells of a set-up that would mislead the next run.
func (m *manualSetUp) remind() {
	if m.current != m.declared {
		fmt.Fprintf(m.notes, "before another run, set the device up again %s, as its profile declares\n", m.declared)
	}
}
