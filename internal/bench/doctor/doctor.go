// Package doctor finds out whether a real bench is fit for a run, and which cases are beyond it.
package doctor

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/pipeline/choose"
	"github.com/slacjudge/slacjudge/internal/selftest"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Status is the result of a check.
type Status string

// The results. Only a problem keeps a run from working.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Problem Status = "problem"
)

// Check is one thing that was looked at.
type Check struct {
	Name   string `json:"name"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
}

// Gap is a selected case that the bench lacks something for.
type Gap struct {
	ID     string `json:"id"`
	Reason string `json:"reason"`
}

// Report is all that was found.
type Report struct {
	SUT      event.SUT          `json:"sut"`
	Checks   []Check            `json:"checks"`
	Can      []event.Capability `json:"can"`
	Selected int                `json:"selected"`
	// CannotRun is empty while there are problems: what the bench can do is not known then.
	CannotRun []Gap `json:"cannot_run"`

	examined bench.Examination
}

// Record is a report with the evidence for it, to attach to a bug report.
type Record struct {
	Program string    `json:"program"`
	System  string    `json:"system"`
	Time    time.Time `json:"time"`
	Report
	Bench  event.Bench   `json:"bench"`
	Events []event.Event `json:"events"`
}

// Record returns the report with all that was seen.
func (r Report) Record() Record {
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease") // only Linux has it
	system := strings.TrimSpace(fmt.Sprintf("%s/%s %s", runtime.GOOS, runtime.GOARCH, kernel))
	return Record{version.Program(), system, time.Now(), r, r.examined.About, append([]event.Event{}, r.examined.Seen...)}
}

// Problems counts the checks that keep a run from working.
func (r Report) Problems() (n int) {
	for _, c := range r.Checks {
		if c.Status == Problem {
			n++
		}
	}
	return n
}

// Examine checks the bench that a file or a device's command describes. With neither, it checks this machine for the simulated bench.
// The cases are those of the profile, or with complete those of a complete test.
func Examine(ctx context.Context, benchFile string, sut event.SUT, opts bench.Options, complete bool) (Report, error) {
	found, err := open(ctx, benchFile, sut, opts)
	r, about := Report{SUT: sut, CannotRun: []Gap{}, examined: found}, found.About
	if err != nil {
		return r, err
	}
	r.Can = append([]event.Capability{}, about.Can...)
	for _, part := range found.Parts {
		check := Check{part.Name, OK, part.Detail}
		if part.Err != nil {
			check.Status, check.Detail = Problem, part.Err.Error()
		} else if part.Warning {
			check.Status = Warning
		}
		r.Checks = append(r.Checks, check)
	}
	r.Checks = append(r.Checks, timer(ctx))
	for _, choice := range choose.All(sut, opts.Profile, complete) {
		if choice.Excluded != "" {
			continue
		}
		r.Selected++
		if r.Problems() > 0 {
			continue
		}
		reason, err := lacks(ctx, choice, sut, opts.Profile, about)
		if err != nil {
			return r, err
		}
		if reason != "" {
			r.CannotRun = append(r.CannotRun, Gap{choice.ID, reason})
		}
	}
	return r, ctx.Err()
}

func open(ctx context.Context, benchFile string, sut event.SUT, opts bench.Options) (bench.Examination, error) {
	if benchFile != "" || opts.Command != nil {
		return bench.Examine(ctx, benchFile, sut, opts)
	}
	simulated, err := bench.Simulated(sut, opts.Profile, "", 1)
	if err != nil {
		return bench.Examination{}, err
	}
	parts := []bench.Part{{Name: "bench", Detail: "simulated; give --bench FILE to check a real one"}}
	if opts.Model != nil {
		simulated.Imitate(*opts.Model, sut)
		parts = append(parts, simulated.ExamineModem(ctx, sut)...)
	}
	return bench.Examination{Parts: parts, About: simulated.About}, simulated.Close()
}

// timer measures how late this machine wakes the tester.
func timer(ctx context.Context) Check {
	// Sounding messages leave 30 ms apart, and may be 50 ms apart.
	const samples, harmful = 200, 5 * time.Millisecond
	var clock realtime.Clock
	late := make([]time.Duration, samples)
	for i := range late {
		due := clock.Now().Add(4 * time.Millisecond)
		_ = clock.Wait(ctx, due, nil) // Examine looks at the context
		late[i] = max(0, clock.Now().Sub(due))
	}
	slices.Sort(late)
	p99 := late[samples*99/100-1]
	check := Check{"timer", OK, fmt.Sprintf("99 %% of waits end within %s, the worst of %d after %s", judge.Span(p99), samples, judge.Span(late[samples-1]))}
	if p99 > harmful {
		check.Status, check.Detail = Warning, check.Detail+"; a late stimulus makes its case inconclusive, so take other load off this machine"
	}
	return check
}

// lacks plays a case against the reference device on a simulated bench that can do only
// what the real one can. It returns why that is not enough, or "".
func lacks(ctx context.Context, c iso5.Choice, sut event.SUT, p profile.Profile, about event.Bench) (string, error) {
	p, err := p.With(c.Set...)
	if err != nil {
		return "", err
	}
	b, err := bench.Simulated(sut, p, "", 1)
	if err != nil {
		return "", err
	}
	defer func() { _ = b.Close() }() // a simulated bench holds nothing
	b.About.Can, b.About.PilotBlind = about.Can, about.PilotBlind
	info := event.Info{Mode: event.ModeSuite, SUT: sut, Cases: []string{c.ID}, Profile: p.Declared(), Bench: b.About}
	for _, timer := range p.ChangedTimers() {
		delete(info.Profile, timer.Name) // the reference device keeps the standard's times
	}
	var events []event.Event
	if err := b.Play(ctx, bench.Plan{Run: "doctor", Info: info, Cases: info.Cases, Sink: func(e event.Event) { events = append(events, e) }}); err != nil {
		return "", err
	}
	outcomes, err := selftest.Score(events)
	for _, o := range outcomes {
		if i := slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Rule == "bench" && f.Verdict == judge.Inconc }); i >= 0 {
			return o.Findings[i].Message, nil
		}
	}
	return "", err
}
