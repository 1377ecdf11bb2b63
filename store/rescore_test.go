package store

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// scripted is a scorer that settles some outcomes at each frame, and others at the end.
type scripted struct {
	frame func(e event.Event) []judge.Outcome
	last  []judge.Outcome
}

func (s scripted) Add(e event.Event) []judge.Outcome {
	if e.Kind != event.KindFrame || s.frame == nil {
		return nil
	}
	return s.frame(e)
}
func (s scripted) Close() []judge.Outcome { return slices.Clone(s.last) }
func (scripted) Warnings() []string       { return nil }

// rescore returns the changes and skips in words, and the totals.
func rescore(t *testing.T, s *Store, how Rescoring, scorer scripted) (news []string, total Rescored) {
	t.Helper()
	how.Scorer = func(event.Info) (judge.Scorer, error) { return scorer, nil }
	how.Changed = func(c Change) {
		news = append(news, fmt.Sprint(c.Run, " ", c.Subject, " ", c.Before.Verdict, " ", c.After.Verdict))
	}
	how.Skipped = func(run string, why error) { news = append(news, run+": "+why.Error()) }
	total, err := s.Rescore(t.Context(), Filter{}, how)
	must(t, err)
	return news, total
}

func expectNews(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRescoringKeepsTheHistory(t *testing.T) {
	s := openAt(t, t.TempDir())
	must(t, s.Append(t.Context(), sampleRun("r", 2), slices.Concat(scored("r", "a", judge.Pass), scored("r", "b", judge.Fail), scored("r", "c", judge.Pass))))
	first := scripted{last: []judge.Outcome{sampleOutcome("a", judge.Pass), sampleOutcome("b", judge.Fail), sampleOutcome("c", judge.Pass)}}
	second := scripted{last: []judge.Outcome{sampleOutcome("a", judge.Pass), sampleOutcome("b", judge.Pass), sampleOutcome("d", judge.Inconc)}}

	for _, dry := range []bool{true, false} {
		news, total := rescore(t, s, Rescoring{Suite: "s2", Overrides: []string{"x=1"}, DryRun: dry}, second)
		expectNews(t, news, "r b fail pass", "r d none inconc", "r c pass none")
		if total != (Rescored{Runs: 1, Subjects: 3}) {
			t.Errorf("totals %+v", total)
		}
	}
	expectRows(t, s, "SELECT subject, verdict, suite, overrides FROM verdicts ORDER BY 1", "[[a pass s2 [x=1]] [b pass s2 [x=1]] [d inconc s2 [x=1]]]")
	expectRows(t, s, "SELECT (SELECT count(*) FROM findings), (SELECT count(*) FROM raw.finding)", "[[6 9]]")

	news, _ := rescore(t, s, Rescoring{Suite: "s2"}, first)
	expectNews(t, news, "r b pass fail", "r c none pass", "r d inconc none")
	news, _ = rescore(t, s, Rescoring{Suite: "s2"}, first) // which adds nothing to the history
	expectNews(t, news)
	expectRows(t, s, "SELECT subject, string_agg(concat_ws(' ', suite, action, verdict), ', ' ORDER BY step) FROM history GROUP BY 1 ORDER BY 1",
		"[[a s1 gave pass, s2 confirmed pass, s2 confirmed pass] [b s1 gave fail, s2 gave pass, s2 gave fail] "+
			"[c s1 gave pass, s2 withdrew, s2 gave pass] [d s2 gave inconc, s2 withdrew]]")
	expectRows(t, s, "SELECT count(*) FROM findings", "[[6]]")
}

func TestAChangeHasTheWholeFormerOutcome(t *testing.T) {
	s, was := openAt(t, t.TempDir()), sampleOutcome("a", judge.Fail)
	was.Advisories, was.Tolerated = was.Findings[:1], was.Findings[1:]
	was.Attempt.NotObserved = []string{"one", `"two"`}
	must(t, s.Append(t.Context(), sampleRun("r", 0), []judge.Scored{{Run: "r", Outcome: was}}))
	expectRows(t, s, "SELECT not_observed, typeof(not_observed) FROM verdicts", `[[[one "two"] VARCHAR[]]]`)

	fewer, more := sampleOutcome("a", judge.Pass), sampleOutcome("a", judge.Inconc)
	fewer.Advisories, more.Findings = was.Advisories, append(more.Findings, was.Findings...)
	for _, now := range [][]judge.Outcome{{fewer}, {more}, {was}, nil} {
		var before judge.Outcome
		_, err := s.Rescore(t.Context(), Filter{}, Rescoring{
			Scorer:  func(event.Info) (judge.Scorer, error) { return scripted{last: now}, nil },
			Changed: func(c Change) { before = c.Before },
		})
		must(t, err)
		if !reflect.DeepEqual(before, was) {
			t.Errorf("got %+v, want %+v", before, was)
		}
		if now != nil {
			was = now[0]
		}
	}
}

func TestRescoringOneOfTwoRunsThatWereScoredTogether(t *testing.T) {
	s, scorer := openAt(t, t.TempDir()), scripted{last: []judge.Outcome{sampleOutcome("a", judge.Pass)}}
	must(t, s.Append(t.Context(), slices.Concat(sampleRun("one", 0), sampleRun("two", 0)), nil))
	rescore(t, s, Rescoring{Suite: "s1"}, scorer)
	_, err := s.Rescore(t.Context(), Filter{Runs: []string{"one"}}, Rescoring{Suite: "s2", Scorer: func(event.Info) (judge.Scorer, error) { return scorer, nil }})
	must(t, err)
	expectRows(t, s, "SELECT run, r.suite, v.suite FROM runs r JOIN verdicts v USING (run) ORDER BY run", "[[one s2 s2] [two s1 s1]]")
}

func TestACaseThatRanTwiceIsComparedAsItRanLast(t *testing.T) {
	s := openAt(t, t.TempDir())
	must(t, s.Append(t.Context(), sampleRun("r", 2), slices.Concat(scored("r", "a", judge.Inconc), scored("r", "a", judge.Pass))))
	news, total := rescore(t, s, Rescoring{Suite: "s1"}, scripted{frame: func(e event.Event) []judge.Outcome {
		return []judge.Outcome{sampleOutcome("a", map[uint64]judge.Verdict{1: judge.Inconc, 2: judge.Pass}[e.Seq])}
	}})
	expectNews(t, news)
	if total != (Rescored{Runs: 1, Subjects: 1}) {
		t.Errorf("totals %+v", total)
	}
}

func TestRescoringLeavesALiveRunToItsJudge(t *testing.T) {
	s, events := openAt(t, t.TempDir()), sampleRun("r", 2)
	must(t, s.Append(t.Context(), slices.Concat(events[:2], sampleRun("headless", 1)[1:]), scored("r", "a", judge.Pass)))
	news, _ := rescore(t, s, Rescoring{}, scripted{last: []judge.Outcome{sampleOutcome("open", judge.Inconc)}})
	expectNews(t, news, "headless: "+errHeadless.Error())

	news, _ = rescore(t, s, Rescoring{}, scripted{frame: func(event.Event) []judge.Outcome {
		if err := s.Append(t.Context(), events[2:], nil); err != nil {
			t.Error(err)
		}
		return []judge.Outcome{sampleOutcome("a", judge.Fail)}
	}})
	expectNews(t, news, "headless: "+errHeadless.Error(), "r: "+ErrRecording.Error())
	expectRows(t, s, "SELECT subject, verdict FROM verdicts", "[[a pass]]")
}

func TestALongRunIsReadInPagesAndWrittenInBatches(t *testing.T) {
	const frames = 2 * pageWeight / eventWeight
	s, events := openAt(t, t.TempDir()), sampleRun("long", frames)
	must(t, s.Append(t.Context(), slices.Concat(events, sampleRun("short", 0)), nil))
	next := uint64(1)
	news, total := rescore(t, s, Rescoring{}, scripted{frame: func(e event.Event) []judge.Outcome {
		if e.Seq != next || e.Run != "long" {
			t.Errorf("event %d of %s in place of %d", e.Seq, e.Run, next)
		}
		next = e.Seq + 1
		if e.Seq%32 != 0 {
			return nil
		}
		return []judge.Outcome{sampleOutcome(fmt.Sprint(e.Seq), judge.Pass)}
	}})
	if len(news) != frames/32 || len(news) <= pendingAtOnce || total != (Rescored{Runs: 2, Subjects: frames / 32}) {
		t.Errorf("%d changes, totals %+v", len(news), total)
	}
	expectRows(t, s, "SELECT action, count(*) FROM history GROUP BY 1", fmt.Sprintf("[[gave %d]]", frames/32))

	stop := errors.New("enough")
	if err := s.Trace(t.Context(), "long", func(e event.Event) error { return map[uint64]error{9: stop}[e.Seq] }); !errors.Is(err, stop) {
		t.Errorf("a trace that its reader ends: %v", err)
	}
}

func TestFilter(t *testing.T) {
	s, later := openAt(t, t.TempDir()), sampleRun("later", 0)
	later[0].Time, later[0].Info = epoch+1e9, &event.Info{Device: "it's", Labels: map[string]string{"firmware": "2", "a'\xff": ""}}
	must(t, s.Append(t.Context(), slices.Concat(sampleRun("early", 0), later), nil))
	for want, filters := range map[string][]Filter{
		"[early later]": {{}, {Runs: []string{"la", "early", "later"}}, {Until: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)}},
		"[early]":       {{Labels: map[string]string{"firmware": "1.2"}}, {Until: time.Unix(0, epoch+1e9)}},
		"[later]":       {{Device: "it's"}, {Since: time.Unix(0, epoch+1e9)}, {Labels: map[string]string{"a'\xff": ""}}},
		"[]":            {{Runs: []string{"early"}, Device: "it's"}},
	} {
		for _, f := range filters {
			var got []string
			must(t, s.Runs(t.Context(), f, func(r Run) error {
				got = append(got, r.ID)
				return nil
			}))
			if fmt.Sprint(got) != want {
				t.Errorf("%+v: got %v, want %s", f, got, want)
			}
		}
	}
}

func TestACaseThatNeedsANewRunKeepsTheVerdictOfItsOwnProfile(t *testing.T) {
	s := openAt(t, t.TempDir())
	must(t, s.Append(t.Context(), sampleRun("r", 2), slices.Concat(scored("r", "a", judge.Fail), scored("r", "b", judge.Inconc))))
	rescore(t, s, Rescoring{Suite: "s1", Overrides: []string{"looser=1"}}, scripted{last: []judge.Outcome{sampleOutcome("a", judge.Pass), sampleOutcome("b", judge.Inconc)}})

	var outdated scripted
	for _, subject := range []string{"a", "b"} {
		outdated.last = append(outdated.last, judge.Outcome{Subject: subject, Verdict: judge.Inconc, Reason: "the stimulus is another", NeedsNewRun: true})
	}
	news, _ := rescore(t, s, Rescoring{Suite: "s2"}, outdated)
	expectNews(t, news, "r a pass fail")
	if news, total := rescore(t, s, Rescoring{Suite: "s3"}, outdated); news != nil || total.Revised != 0 {
		t.Errorf("a second time: %q, %+v", news, total)
	}
	expectRows(t, s, "SELECT subject, verdict, needs_new_run, len(assumptions), contains(assumptions[1], 'suite s1') FROM verdicts ORDER BY 1", "[[a fail true 1 true] [b inconc true 0 <nil>]]")
	expectRows(t, s, "SELECT subject, rule, verdict FROM findings ORDER BY position", "[[a steady pass] [a moving fail]]")
}

func TestAScorerThatPanicsChangesNoStoredVerdict(t *testing.T) {
	s, _ := filledStore(t)
	news, _ := rescore(t, s, Rescoring{Suite: "s2"}, scripted{frame: func(event.Event) []judge.Outcome { panic("no good") }})
	expectNews(t, news, "r: panic: no good")
	expectRows(t, s, "SELECT subject, verdict, suite FROM verdicts", "[[a fail s1]]")
}

func TestPrintedVerdictsAndConnectionsAreStored(t *testing.T) {
	s, _ := filledStore(t)
	attempt, plugIn := sampleOutcome("a", judge.Fail), judge.Outcome{Subject: "plug-in 1", Verdict: judge.Fail, Findings: []judge.Finding{}, From: 1}
	attempt.Connection = &judge.Connection{Outcome: judge.Linked, Tries: 2, TimeToLink: new(1500.0), Chargers: []judge.Charger{{EVSE: "e", Attenuation: new(21.5), Chosen: true}}}
	plugIn.Connection = &judge.Connection{Outcome: judge.NeverAsked}
	played := judge.Outcome{Subject: "case", Verdict: judge.Pass, Findings: []judge.Finding{}, From: 2,
		Printed: &judge.Printed{Verdict: judge.Unknown, Departures: []string{"longer-wait"}}}
	want := []judge.Outcome{attempt, plugIn, played}
	if _, total := rescore(t, s, Rescoring{Suite: "s2"}, scripted{last: want}); total.Revised != 1 {
		t.Errorf("a new connection is no revision: %+v", total)
	}
	got, err := s.Outcomes(t.Context(), "r")
	must(t, err)
	for i := range want {
		if !reflect.DeepEqual(got[i].Outcome, want[i]) {
			t.Errorf("got %+v, want %+v", got[i].Outcome, want[i])
		}
	}
	expectRows(t, s, "SELECT kind, printed_verdict, departures FROM verdicts ORDER BY 1", "[[attempt <nil> <nil>] [case unknown [longer-wait]] [plug_in <nil> <nil>]]")
	expectRows(t, s, "SELECT outcome, tries, time_to_link_ms, chargers[1].attenuation_db FROM connections ORDER BY 1", "[[linked 2 1500 21.5] [never_asked 0 <nil> <nil>]]")
}
