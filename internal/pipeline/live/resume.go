package live

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/judge/service"
	"github.com/slacjudge/slacjudge/store"
)

// ResumeState is how far a suite run has come.
type ResumeState struct {
	Run   string     `json:"run"`
	Info  event.Info `json:"info"`
	Parts int        `json:"parts"`
	// Left are the cases that have not been played and recorded to their end, in order.
	Left []string `json:"left"`
	// Verdicts are those of the other cases.
	Verdicts []judge.Scored `json:"verdicts"`
	// Frames is the highest frame number so far, and Time the latest time.
	Frames int   `json:"frames"`
	Time   int64 `json:"time"`
}

// Next is the part that resumes the run.
func (s ResumeState) Next() bus.Part { return bus.Part{Run: s.Run, N: s.Parts + 1} }

// ResumeState looks a run up, by its id or the start of it, in order to resume it. A lab's archiver answers for a lab.
func (s Node) ResumeState(ctx context.Context, run string) (ResumeState, error) {
	if s.remote() {
		return s.askResumeState(ctx, run)
	}
	if !store.Exists(s.Data) {
		return ResumeState{}, fmt.Errorf("%w: there is no store in %s", store.ErrNoRun, s.Data)
	}
	st, err := s.openStore(ctx)
	if err != nil {
		return ResumeState{}, err
	}
	defer s.closeStore(st)
	state, err := readResumeState(ctx, st, run)
	if err != nil {
		return state, err
	}
	return state, s.CheckArchived(state.Run)
}

// CheckArchived gives an error if a process on this data folder is still recording a run, or has left its log.
func (s Node) CheckArchived(run string) error {
	logs, _ := os.ReadDir(s.path(logsDir))
	for _, log := range logs {
		if part, err := bus.ParsePart(log.Name()); err == nil && part.Run == run {
			return stillGoing(part)
		}
	}
	return nil
}

func stillGoing(part bus.Part) error {
	return fmt.Errorf("run %s is still going, or its log is not archived yet", part.Run)
}

const resumeQuestion = "standing"

type resumeAnswer struct {
	ResumeState
	Error string `json:"error,omitempty"`
}

func answerResumeState(ctx context.Context, log *bus.Log, st *store.Store) (stop func(), err error) {
	return log.Answer(resumeQuestion, func(run []byte) []byte {
		state, err := readResumeState(ctx, st, string(run[:min(len(run), 80)]))
		var answer []byte
		if err == nil {
			answer, err = bus.Encode(resumeAnswer{ResumeState: state})
		}
		if err != nil {
			answer, _ = bus.Encode(resumeAnswer{Error: err.Error()})
		}
		return answer
	})
}

func (s Node) askResumeState(ctx context.Context, run string) (ResumeState, error) {
	log, err := s.join(ctx)
	if err != nil {
		return ResumeState{}, err
	}
	defer log.Close()
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	data, err := log.Ask(ctx, resumeQuestion, []byte(run))
	if err != nil {
		return ResumeState{}, fmt.Errorf("asking the lab's archiver about run %s: %w", run, err)
	}
	answer, err := bus.Decode[resumeAnswer](data)
	switch {
	case err != nil:
		return ResumeState{}, fmt.Errorf("the answer of the lab's archiver: %w", err)
	case answer.Error != "":
		return ResumeState{}, errors.New("the lab's archiver says: " + answer.Error)
	}
	// The log knows of a part before the store does.
	last, err := log.Last(ctx, bus.Filter{Part: bus.Part{Run: answer.Run}, Topic: bus.Opening})
	if err != nil || last.Seq == 0 {
		return answer.ResumeState, err
	}
	h, err := readHistory(ctx, log, last.Part)
	if err == nil && (last.Part.N > answer.Parts || !h.done[""] && time.Since(h.heard) < service.DefaultPatience) {
		err = stillGoing(last.Part)
	}
	return answer.ResumeState, err
}

func readResumeState(ctx context.Context, st *store.Store, idOrPrefix string) (ResumeState, error) {
	run, err := st.Run(ctx, idOrPrefix)
	if err != nil {
		return ResumeState{}, err
	}
	if run.Info.Mode != event.ModeSuite {
		return ResumeState{}, fmt.Errorf("run %s is not a run of test cases", run.ID)
	}
	s := ResumeState{Run: run.ID, Info: run.Info, Parts: 1}
	type attempt struct{ stimulus, id string }
	sources, ends, reached := map[attempt][]string{}, map[attempt]int64{}, map[string]int64{}
	clocks := map[string]*event.Clock{}
	err = st.Trace(ctx, run.ID, func(e event.Event) error {
		if _, suffix, ok := strings.Cut(e.Source, suffixMark); ok {
			n, _ := strconv.Atoi(suffix)
			s.Parts = max(s.Parts, n)
		}
		s.Frames, s.Time = max(s.Frames, e.Frame.Number), max(s.Time, e.Time)
		switch {
		case e.Clock != nil && e.Clock.Step == 0:
			clocks[e.Source] = e.Clock
		case e.Bound != nil && e.Bound.Phase == event.Precondition:
			sources[attempt{e.Source, e.Bound.Case}] = e.Bound.Sources
		case e.Bound != nil && e.Bound.Phase == event.Finished:
			ends[attempt{e.Source, e.Bound.Case}] = e.Time
		default:
			reached[e.Source] = max(reached[e.Source], judge.At(&e, clocks[e.Source]).Time)
		}
		return nil
	})
	if err != nil {
		return s, err
	}
	whole := map[string]bool{}
	for a, end := range ends {
		whole[a.id] = whole[a.id] || !slices.ContainsFunc(sources[a], func(source string) bool { return reached[source] < end })
	}
	if s.Verdicts, err = st.Outcomes(ctx, run.ID); err != nil {
		return s, err
	}
	s.Verdicts = slices.DeleteFunc(s.Verdicts, func(v judge.Scored) bool { return !whole[v.Subject] })
	s.Left = slices.DeleteFunc(slices.Clone(run.Info.Cases), func(id string) bool {
		return slices.ContainsFunc(s.Verdicts, func(v judge.Scored) bool { return v.Subject == id })
	})
	return s, nil
}
