package store

import (
	"context"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
)

// pendingAtOnce is how many changed outcomes may wait to be written. It is above the number of
// test cases, so that a case which ran twice is compared with the store only as it ran last.
const pendingAtOnce = 2048

// job re-scores some runs: short ones that are read together, or a long one.
type job struct {
	s       *Store
	ctx     context.Context
	how     *Rescoring
	stamp   stamp
	keys    []int64
	readers *readerPool // shared by the jobs of one re-scoring

	reports chan report
	err     error // set before reports is closed

	sums digester
	news report
}

// rescoredRun is one run as it is scored again.
type rescoredRun struct {
	*runRow
	trace    []event.Event            // all of it, unless it must be read in pages
	known    map[uint64]known         // by the hash of the subject: a long run has very many
	last     *stamp                   // of its last scoring
	warned   []string                 // by its last scoring
	pending  []digested               // that differ from the store's
	place    map[string]int           // in pending
	outdated map[string]judge.Outcome // the cases that need a new run
	finished *scoring                 // set once the trace has been gone through
	subjects int
	written  bool
	skipped  bool
}

// known is the store's current verdict on a subject.
type known struct {
	key     int64
	digest  uint64
	verdict judge.Verdict
	seen    bool
}

func (j *job) run() {
	defer close(j.reports)
	var runs []*rescoredRun
	j.err = j.s.readCached(j.ctx, j.readers, func(c *session) (err error) {
		runs, err = c.readForRescoring(j.keys)
		return err
	})
	for i := 0; j.err == nil && i < len(runs); i++ {
		j.err = j.score(runs[i])
	}
	if j.err != nil {
		return
	}
	var others []*rescoredRun
	for _, r := range runs {
		if r.finished != nil && r.ended && !r.written && len(r.pending)+len(r.finished.withdrawn) == 0 {
			r.known, j.news.confirmed = nil, append(j.news.confirmed, r)
		} else {
			others = append(others, r)
		}
	}
	j.err = j.commit(others)
}

func (c *session) readForRescoring(keys []int64) ([]*rescoredRun, error) {
	runRows, err := c.runRowsAt(keys)
	if err != nil {
		return nil, err
	}
	runs, byKey := make([]*rescoredRun, len(runRows)), make(map[int64]*rescoredRun, len(runRows))
	var short []int64
	for i, l := range runRows {
		runs[i] = &rescoredRun{runRow: l, known: map[uint64]known{}, outdated: map[string]judge.Outcome{}}
		byKey[l.key] = runs[i]
		if !l.paged() {
			short, runs[i].trace = append(short, l.key), make([]event.Event, l.events)
		}
	}
	var (
		run              int64
		subject, verdict string
		k                known
		last             stamp
		warnings         []string
	)
	err = c.each("SELECT run, subject, key, digest, verdict FROM raw.verdict WHERE until IS NULL AND "+among("run", keys), nil,
		[]any{&run, &subject, &k.key, &k.digest, &verdict}, func() error {
			err := k.verdict.UnmarshalText([]byte(verdict))
			byKey[run].known[xxh3.HashString(subject)] = k
			return err
		})
	if err != nil {
		return nil, err
	}
	err = c.each("SELECT run, suite, overrides, warnings FROM raw.scoring WHERE "+among("run", keys)+" ORDER BY step", nil,
		[]any{&run, &last.suite, &last.overrides, &warnings}, func() error {
			byKey[run].last, byKey[run].warned = new(last), warnings
			return nil
		})
	if err != nil || len(short) == 0 {
		return runs, err
	}
	r, missing := runs[0], int64(0)
	for _, key := range short {
		missing += byKey[key].events
	}
	err = c.events(among("run", short), func(run, position int64, e *event.Event) {
		if run != r.key {
			r = byKey[run]
		}
		e.Run = r.id
		if position < r.events {
			r.trace[position] = *e
			missing--
		}
	})
	if err == nil && missing != 0 {
		err = errLacksEvents
	}
	return runs, err
}

func (l *runRow) paged() bool { return !l.ordered || l.weight() > pageWeight }

func (j *job) skip(r *rescoredRun, why error) {
	if !r.skipped {
		j.news.skipped = append(j.news.skipped, skip{r.id, why})
	}
	r.skipped = true
}

func (j *job) score(r *rescoredRun) error {
	if r.head == nil {
		j.skip(r, errHeadless)
		return nil
	}
	scores := judge.NewScoring(j.how.Scorer)
	take := func(outcomes []judge.Outcome) {
		for i := 0; scores.Err() == nil && i < len(outcomes); i++ { // a scorer that breaks down changes no stored verdict
			o := &outcomes[i]
			delete(r.outdated, o.Subject)
			if o.NeedsNewRun {
				r.outdated[o.Subject] = *o
			} else {
				j.compare(r, o)
			}
		}
	}
	take(scores.Add(r.head))
	feed := func(page []event.Event) error {
		for i := range page {
			e := &page[i]
			j.news.weight += eventWeight + int64(len(e.Frame.Data))
			if !r.isHead(e) {
				take(scores.Add(e))
			}
			if len(r.pending) >= pendingAtOnce {
				if err := j.commit([]*rescoredRun{r}); err != nil {
					return err
				}
			}
		}
		return j.ctx.Err()
	}
	var err error
	if r.paged() {
		err = j.s.pages(j.ctx, r.runRow, pageWeight, func(page []event.Event) error {
			defer j.report()
			return feed(page)
		})
	} else {
		err, r.trace = feed(r.trace), nil
	}
	if err != nil {
		return err
	}
	take(slices.DeleteFunc(scores.Close(), func(o judge.Outcome) bool { return !r.ended && r.current(&o).verdict == 0 }))
	if scores.Err() != nil {
		j.skip(r, scores.Err())
		return nil
	}
	if err := j.keepEarlier(r); err != nil {
		return err
	}
	r.finished = &scoring{run: r.key, warnings: scores.Warnings()}
	for _, k := range r.known {
		if !k.seen && r.ended {
			r.finished.withdrawn = append(r.finished.withdrawn, k.key)
		}
	}
	return nil
}

func subjectHash(o *judge.Outcome) uint64 { return xxh3.HashString(text(o.Subject)) }

func (r *rescoredRun) current(o *judge.Outcome) known { return r.known[subjectHash(o)] }

// compare sets an outcome aside if it differs from the store's.
func (j *job) compare(r *rescoredRun, o *judge.Outcome) {
	k := r.current(o)
	if !k.seen {
		k.seen = true
		r.known[subjectHash(o)] = k
		r.subjects++
	}
	sum := j.sums.sum(o)
	if at, again := r.place[o.Subject]; again {
		r.pending[at] = sum.kept()
	} else if sum.digest != k.digest {
		if r.place == nil {
			r.place = map[string]int{}
		}
		r.place[o.Subject], r.pending = len(r.pending), append(r.pending, sum.kept())
	}
}

func (j *job) report() {
	j.reports <- j.news
	j.news = report{}
}
