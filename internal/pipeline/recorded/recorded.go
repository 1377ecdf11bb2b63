// Package recorded picks the matching attempts of a capture that can be played again.
package recorded

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/pipeline/importer"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	// maxFrames bounds the SLAC frames of one capture, which are kept in memory, and maxPerReplay those of one attempt.
	maxFrames, maxPerReplay = 200_000, 256
	// copyTime is how soon after a frame a capture's copy of it comes.
	copyTime = 5 * time.Millisecond
	// restartTime is how soon a vehicle must begin again for the charger to be still busy with its last attempt.
	restartTime = 9 * time.Second
	// maxLength leaves out what only a damaged timestamp can make of an attempt.
	maxLength = time.Minute
)

// frame is a SLAC message of the capture.
type frame struct {
	mme.Frame
	event event.Event
}

// Attempts returns the attempts of a capture that got an answer, and a warning for those of them that cannot be played.
func Attempts(ctx context.Context, in importer.Input) (replays []event.Replay, warnings []string, err error) {
	switch {
	case in.Err != nil:
		return nil, nil, in.Err
	case in.IsRun:
		return nil, nil, fmt.Errorf("it is a run file; `slacjudge export` makes a capture of a run")
	}
	var (
		frames   []frame
		attempts []*judge.Attempt
		trace    = importer.Capture(in.Content, capture.Options{}, event.Info{Mode: event.ModeImport})
	)
	_, err = importer.New(ctx, nil, nil).Import(func(emit func(event.Event) error) (string, error) {
		return trace(func(e event.Event) error {
			if msg, err := mme.Parse(e.Frame.Data); err == nil && judge.Sender(msg.Type) != "" {
				frames = append(frames, frame{msg, e})
			}
			if len(frames) > maxFrames {
				return fmt.Errorf("it has more than the limit of %d SLAC frames for a replay; cut out a part with editcap", maxFrames)
			}
			return emit(e)
		})
	}, func(o judge.Outcome) {
		if o.Attempt != nil && len(o.Attempt.EVSEs) > 0 {
			attempts = append(attempts, o.Attempt)
		}
	})
	if err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(frames, func(a, b frame) int { return cmp.Compare(a.event.Frame.Number, b.event.Frame.Number) })
	leftOut := map[string][]string{}
	for _, a := range attempts {
		own := framesOf(a, frames)
		if why := unplayable(own); why != "" {
			leftOut[why] = append(leftOut[why], fmt.Sprint(a.FirstFrame))
		} else {
			replays = append(replays, newReplay(a.FirstFrame, own))
		}
	}
	for why, at := range leftOut {
		const named = 5
		if len(at) > named {
			at = append(at[:named], fmt.Sprintf("and %d more", len(at)-named))
		}
		warnings = append(warnings, fmt.Sprintf("not replayed, because %s: the attempt at frame %s", why, strings.Join(at, ", ")))
	}
	slices.Sort(warnings)
	return replays, warnings, nil
}

// framesOf picks from all frames those between an attempt's vehicle and the charger that it chose.
func framesOf(a *judge.Attempt, all []frame) (own []frame) {
	from, _ := slices.BinarySearchFunc(all, a.FirstFrame, func(f frame, number int) int { return cmp.Compare(f.event.Frame.Number, number) })
	var ev, evse mme.MAC
	_, _ = ev.UnmarshalText([]byte(a.EV)), evse.UnmarshalText([]byte(a.EVSEs[0])) // the rules wrote them
	var restart []frame
	for _, f := range all[from:] {
		if f.event.Frame.Number <= a.LastFrame {
			own = append(own, f)
			if f.Type == mme.SlacMatchReq && f.Src == ev && slices.Contains(a.EVSEs, mme.EVSEMAC.Of(f.Frame).String()) {
				evse = mme.EVSEMAC.Of(f.Frame)
			}
			continue
		}
		if a.Matched || len(own) == 0 || between(own[len(own)-1], f) > restartTime {
			break
		}
		if f.Type == mme.SlacParmReq && f.Src == ev {
			restart = []frame{f}
			break
		}
	}
	own = slices.DeleteFunc(append(own, restart...), func(f frame) bool {
		sender, receiver := ev, evse
		if judge.Sender(f.Type) == judge.EVSE {
			sender, receiver = evse, ev
		}
		return f.Src != sender || f.Dst != receiver && f.Dst != mme.Broadcast && !f.event.Frame.NoDestination
	})
	for i := range own {
		own[i].Frame = addressed(own[i], ev, evse)
	}
	return withoutCopies(own)
}

func between(a, b frame) time.Duration { return time.Duration(b.event.Time - a.event.Time) }

// addressed gives a message its usual destination, where the capture lacks the real one.
func addressed(f frame, ev, evse mme.MAC) mme.Frame {
	switch {
	case !f.event.Frame.NoDestination:
	case f.Type == mme.SlacParmReq, f.Type == mme.StartAttenCharInd, f.Type == mme.MnbcSoundInd:
		f.Dst = mme.Broadcast
	case f.Src == ev:
		f.Dst = evse
	default:
		f.Dst = ev
	}
	return f.Frame
}

// withoutCopies undoes a capture that shows frames twice. Start messages are all alike, so twins among them alone are real.
func withoutCopies(frames []frame) []frame {
	var single []frame
	doubles := false
	for _, f := range frames {
		isCopy := slices.ContainsFunc(single[max(0, len(single)-4):], func(earlier frame) bool {
			return between(earlier, f).Abs() < copyTime && bytes.Equal(earlier.Bytes(), f.Bytes())
		})
		if !isCopy {
			single = append(single, f)
		}
		doubles = doubles || isCopy && f.Type != mme.StartAttenCharInd
	}
	if doubles {
		return single
	}
	return frames
}

// unplayable says why an attempt's frames do not show how its sides behave, or returns "".
func unplayable(frames []frame) string {
	const untimed = time.Hour // the uncertainty of a frame with no time
	has := func(match func(frame) bool) bool { return slices.ContainsFunc(frames, match) }
	switch {
	case len(frames) == 0 || frames[0].Type != mme.SlacParmReq || !has(func(f frame) bool { return f.Type == mme.SlacParmCnf }):
		return "the capture lacks the first request or its answer"
	case has(func(f frame) bool { return f.event.Uncertainty >= untimed }):
		return "the frames have no times"
	case has(func(f frame) bool { return f.event.Frame.Cut > 0 && f.Missing() > 0 }):
		return "the capture cuts messages short"
	case len(frames) > maxPerReplay || has(func(f frame) bool { return between(frames[0], f).Abs() > maxLength }):
		return fmt.Sprintf("it has over %d messages or lasts over a minute", maxPerReplay)
	}
	return ""
}

func newReplay(firstFrame int, frames []frame) event.Replay {
	r := event.Replay{FirstFrame: firstFrame}
	var at time.Duration
	for _, f := range frames {
		at = max(at, between(frames[0], f))
		r.Frames = append(r.Frames, event.RecordedFrame{At: at, Data: withoutKey(f.Frame).Bytes()})
	}
	return r
}

// withoutKey blanks the network key, and the network's identifier unless it is one that the key does not give.
func withoutKey(msg mme.Frame) mme.Frame {
	if msg.Type != mme.SlacMatchCnf {
		return msg
	}
	blank := msg.With(mme.NMK.Is(mme.Key{}))
	if key, ok := mme.NMK.Get(msg); !ok || bytes.Equal(mme.NID.Of(msg), key.NID()) {
		blank = blank.With(mme.NID.Is(nil))
	}
	blank.Body = blank.Body[:len(msg.Body)]
	return blank
}
