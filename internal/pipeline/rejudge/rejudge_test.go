package rejudge

import (
	"reflect"
	"testing"

	"github.com/slacjudge/slacjudge/judge"
)

func TestMovesCompareTheWorstFindingOfEachRuleAndSide(t *testing.T) {
	finding := func(rule string, side judge.Side, v judge.Verdict, frame int) judge.Finding {
		return judge.Finding{Rule: rule, Side: side, Verdict: v, Message: v.String(), Frames: []int{frame}}
	}
	before := []judge.Finding{
		finding("gap", judge.EV, judge.Pass, 1), finding("gap", judge.EV, judge.Fail, 2), finding("gap", judge.EVSE, judge.Fail, 3),
		finding("dropped", judge.EV, judge.Inconc, 4), finding("harmless", judge.EV, judge.Pass, 5),
	}
	after := []judge.Finding{
		finding("gap", judge.EV, judge.Pass, 1), finding("gap", judge.EV, judge.Pass, 2), finding("gap", judge.EVSE, judge.Fail, 3),
		finding("new", judge.EV, judge.Fail, 6),
	}
	want := []Move{
		{"gap", judge.EV, judge.Fail, judge.Pass, "fail", "pass", []int{2}},
		{"dropped", judge.EV, judge.Inconc, 0, "inconc", "", []int{4}},
		{"new", judge.EV, 0, judge.Fail, "", "fail", []int{6}},
	}
	if got := Moves(before, after); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}
