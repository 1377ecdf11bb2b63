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
	s      *Store
	ctx    context.Context
	how    *Rescoring
	stamp  stamp
	keys   []int64
	leases *leases // shared by the jobs of one re-scoring

	reports chan report
	err     error // set before reports is closed

	sums digester
	news report
}

// rerun is one run as it is scored again.
type rerun struct {
	*ledger
	trace    []event.Event    // all of it, unless it must be read in pages
	known    map[uint64]known // by the hash of the subject: a long run has very many
	last     *stamp           // of its last scoring
	warned   []string         // by its last scoring
	pending  []summed         // that differ from the store's
	place    map[string]int   // in pending
	finished *scoring         // set once the trace has been gone through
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
	var runs []*rerun
	j.err = j.s.readOn(j.ctx, j.leases, func(c *session) (err error) {
		runs, err = c.reruns(j.keys)
		return err
	})
	for i := 0; j.err == nil && i < len(runs); i++ {
		j.err = j.score(runs[i])
	}
	if j.err == nil {
		j.err = j.settle(runs)
	}
}

func (c *session) reruns(keys []int64) ([]*rerun, error) {
	ledgers, err := c.ledgersWhere(among("key", keys))
	if err != nil {
		return nil, err
	}
	runs, byKey := make([]*rerun, len(ledgers)), make(map[int64]*rerun, len(ledgers))
	var short []int64
	for i, l := range ledgers {
		runs[i] = &rerun{ledger: l, known: map[uint64]known{}}
		if byKey[l.key] = runs[i]; !l.paged() {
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
		if e.Run = r.id; position < r.events {
			r.trace[position] = *e
			missing--
		}
	})
	if err == nil && missing != 0 {
		err = errLacksEvents
	}
	return runs, err
}

func (l *ledger) paged() bool { return !l.ordered || l.weight() > pageWeight }

func (j *job) skip(r *rerun, why error) {
	if !r.skipped {
		j.news.skipped = append(j.news.skipped, skip{r.id, why})
	}
	r.skipped = true
}

func (j *job) score(r *rerun) error {
	if r.head == nil {
		j.skip(r, errHeadless)
		return nil
	}
	scorer, err := j.how.Scorer(*r.head.Info)
	if err != nil {
		j.skip(r, err)
		return nil
	}
	j.compare(r, scorer.Add(*r.head))
	feed := func(page []event.Event) error {
		for i := range page {
			e := &page[i]
			if j.news.weight += eventWeight + int64(len(e.Frame.Data)); !r.isHead(e) {
				j.compare(r, scorer.Add(*e))
			}
			if len(r.pending) >= pendingAtOnce {
				if err := j.settle([]*rerun{r}); err != nil {
					return err
				}
			}
		}
		return j.ctx.Err()
	}
	if r.paged() {
		err = j.s.pages(j.ctx, r.ledger, func(page []event.Event) error {
			defer j.report()
			return feed(page)
		})
	} else {
		err, r.trace = feed(r.trace), nil
	}
	if err != nil {
		return err
	}
	j.compare(r, slices.DeleteFunc(scorer.Close(), func(o judge.Outcome) bool { return !r.ended && r.current(&o).verdict == 0 }))
	r.finished = &scoring{run: r.key, warnings: scorer.Warnings()}
	for _, k := range r.known {
		if !k.seen && r.ended {
			r.finished.withdrawn = append(r.finished.withdrawn, k.key)
		}
	}
	return nil
}

func subjectHash(o *judge.Outcome) uint64 { return xxh3.HashString(text(o.Subject)) }

func (r *rerun) current(o *judge.Outcome) known { return r.known[subjectHash(o)] }

// compare sets aside the outcomes that differ from the store's.
func (j *job) compare(r *rerun, outcomes []judge.Outcome) {
	for i := range outcomes {
		o := &outcomes[i]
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
}

func (j *job) report() {
	j.reports <- j.news
	j.news = report{}
}
