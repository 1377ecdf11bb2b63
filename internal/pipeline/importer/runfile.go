package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/internal/pipeline/trace"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/pipeline/runfile"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/store"
	"github.com/slacjudge/slacjudge/suites"
)

// Input judges a capture, or an exported run. The latter takes the device and labels of info, if it has any.
// On top of its own profile go info's, and then the importer's overrides.
func (im *Importer) Input(ctx context.Context, in Input, opts capture.Options, info event.Info, show func(judge.Outcome)) (Result, error) {
	switch {
	case in.Err != nil:
		return Result{}, in.Err
	case !in.IsRun:
		if in.EventLog != nil {
			opts.Pilot = in.EventLog
		}
		result, err := im.Import(Capture(in.Content, opts, info), show)
		result.Warnings = append(result.Warnings, in.Warnings...)
		return result, err
	case opts.Pilot != nil || cmp.Or(opts.Uncertainty, capture.DefaultUncertainty) != capture.DefaultUncertainty:
		return Result{}, errors.New("a run file has its own pilot readings and uncertainty: leave out --pilot and --uncertainty")
	}
	as := ImportOptions{Device: info.Device, Labels: info.Labels}
	for _, name := range slices.Sorted(maps.Keys(info.Profile)) {
		as.Overrides = append(as.Overrides, name+"="+info.Profile[name])
	}
	as.Overrides = append(as.Overrides, im.overrides...) // a profile does not list a setting that restores a default
	result, repeat, err := RunFile(ctx, im.store, in.Content, as, show)
	if repeat {
		result.Warnings = append(result.Warnings, "the store has this run already, and keeps it as it was")
	}
	return result, err
}

// ImportOptions is what to change about an exported run as it comes in. The zero value changes nothing.
type ImportOptions struct {
	ID, Device string
	Labels     map[string]string
	Overrides  []string // each NAME=VALUE
	// Digest, if set, is what the evidence must have, or the start of that.
	Digest string
}

// RunFile judges an exported run, and stores it unless s is nil. It shows each subject once, and warns of verdicts that
// are not the exporter's. A stored run with the same id is never touched: it is a repeat, or else an error.
func RunFile(ctx context.Context, s *store.Store, file io.Reader, as ImportOptions, show func(judge.Outcome)) (result Result, repeat bool, err error) {
	r, err := runfile.NewReader(file)
	if err != nil {
		return Result{}, false, err
	}
	defer r.Close()
	id := cmp.Or(as.ID, r.Header.Run)
	im := New(ctx, s, slices.Compact(slices.Concat(r.Header.Overrides, as.Overrides)))
	if s != nil {
		im.loader.KeepStored = true
	}

	verdicts := map[string]judge.Verdict{}
	result, err = im.judge(func(emit func(event.Event) error) (string, error) {
		err := r.Events(func(e event.Event) error {
			e.Run = id
			if e.Kind == event.KindRun {
				e.Info = as.describe(*e.Info)
			}
			return emit(e)
		})
		if err == nil && !strings.HasPrefix(r.Digest(), strings.ToLower(as.Digest)) {
			err = fmt.Errorf("this is not the evidence of that report: its digest is %s", r.Digest())
		}
		return id, err
	}, im.overrides, func(o *judge.Outcome) {
		// Only cases need a new run, and those are shown once the file's own verdicts have been read.
		// A verdict by the sender's limits cannot stand under other ones.
		if o.NeedsNewRun && len(as.Overrides) == 0 {
			*o = o.Keeping(r.Outcome(o.Subject), r.Header.Suite)
		}
		verdicts[o.Subject] = o.Verdict
		show(*o)
	})
	if s != nil {
		repeats, failure := im.loader.Close()
		err, repeat = cmp.Or(err, failure), len(repeats) > 0
	}
	if err == nil && repeat {
		err = mustMatch(ctx, s, id, r.Digest())
	}
	if err != nil {
		return Result{}, false, err
	}
	result.Warnings = append(result.Warnings, differences(r, verdicts)...)
	result.Digest = r.Digest()
	return result, repeat, nil
}

func (as ImportOptions) describe(info event.Info) *event.Info {
	info.Device = cmp.Or(as.Device, info.Device)
	if len(as.Labels) > 0 {
		own := info.Labels
		info.Labels = map[string]string{}
		maps.Copy(info.Labels, own)
		maps.Copy(info.Labels, as.Labels)
	}
	return &info
}

// differences says where our verdicts are not those that the file states.
func differences(r *runfile.Reader, ours map[string]judge.Verdict) []string {
	const named = 5
	theirs := map[string]judge.Verdict{}
	for _, v := range r.Verdicts {
		theirs[v.Subject] = v.Verdict
	}
	all := maps.Clone(theirs)
	maps.Copy(all, ours)
	var moved []string
	for _, subject := range slices.Sorted(maps.Keys(all)) {
		if ours[subject] != theirs[subject] {
			moved = append(moved, fmt.Sprintf("%s was %s and is %s", subject, theirs[subject], ours[subject]))
		}
	}
	if moved == nil {
		return nil
	}
	if len(moved) > named {
		moved = append(moved[:named], fmt.Sprintf("and %d more", len(moved)-named))
	}
	return []string{fmt.Sprintf("verdicts differ from the file's (suite %.40s there, %s here): %s", r.Header.Suite, suites.Version, strings.Join(moved, "; "))}
}

// mustMatch checks that a stored run has the evidence with some digest.
func mustMatch(ctx context.Context, s *store.Store, id, digest string) error {
	var stored trace.Digest
	err := s.Trace(ctx, id, func(e event.Event) error {
		stored.Add(e)
		return nil
	})
	if err != nil {
		return err
	}
	if stored.String() != digest {
		return fmt.Errorf("the store has a run %s with other events, which is untouched; `slacjudge import --as NEW-ID` stores the file beside it", id)
	}
	return nil
}
