package store

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/slacjudge/slacjudge/judge"
)

func TestOutcomesAreReadInPagesAsTheyWere(t *testing.T) {
	s := openAt(t, t.TempDir())
	var want []judge.Scored
	for i := range 5 { // two to a page
		o := scored("r", fmt.Sprint("a", i), judge.Fail)[0]
		o.Findings = slices.Repeat(o.Findings, findingsAtOnce/4)
		want = append(want, o)
	}
	must(t, s.Append(t.Context(), sampleRun("r", 1), want))
	r, err := s.OutcomeReader(t.Context(), "r")
	must(t, err)
	must(t, s.Append(t.Context(), nil, slices.Concat(scored("r", "a3", judge.Pass), scored("r", "later", judge.Pass))))

	var got []judge.Scored
	keep := func(o judge.Scored) error {
		got = append(got, o)
		return nil
	}
	must(t, r.All(t.Context(), keep))
	must(t, r.Some(t.Context(), []int{4, 0, 3}, keep))
	if want = append(want, want[4], want[0], want[3]); !reflect.DeepEqual(got, want) {
		t.Errorf("the %d outcomes that were read are not the %d that were stored at first", len(got), len(want))
	}

	must(t, s.Delete(t.Context(), []string{"r"}))
	if err := r.All(t.Context(), keep); !errors.Is(err, ErrNoRun) {
		t.Errorf("reading a deleted run gives %v", err)
	}
}
