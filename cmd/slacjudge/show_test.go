package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/output/report"
	"github.com/slacjudge/slacjudge/internal/output/report/sequence"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
)

// newRun runs a command that stores one run, and returns the run's id.
func newRun(t *testing.T, data string, args ...string) string {
	t.Helper()
	r := slacjudge(t, data, append(args, "--format", "json")...)
	out := decode[struct {
		Run   string
		Files []struct{ Run string }
	}](t, r)
	if len(out.Files) > 0 {
		return out.Files[0].Run
	}
	return out.Run
}

// inOrder reports the first part that does not follow the others in text.
func inOrder(t *testing.T, text string, parts ...string) {
	t.Helper()
	rest := text
	for _, part := range parts {
		var found bool
		_, rest, found = strings.Cut(rest, part)
		if !found {
			t.Errorf("%q is missing or out of order in:\n%.6000s", part, text)
			return
		}
	}
}

func TestShowASuiteRun(t *testing.T) {
	data := t.TempDir()
	id := newRun(t, data, "run", "--sut", "secc", "--fault", "late-match-cnf", "--case", "CMN_VTB_CmSlacParm_00[1-3]", "--case", "CmSlacMatch_001")
	r := slacjudge(t, data, "show", id[:5])
	inOrder(t, r.stdout, id, "fault late-match-cnf", "LAB_SignalCalibrated=false", "no hardware was tested",
		"fail    TC_SECC_CMN_VTB_CmSlacMatch_001", "state B", "|------->|  CM_SLAC_MATCH.REQ", "|<-------|  CM_SLAC_MATCH.CNF",
		"^ fail, TT_match_response", "pass    TC_SECC_CMN_VTB_CmSlacParm_001", "4 cases: 3 pass, 1 fail")
	all := slacjudge(t, data, "show", id, "--all")
	if r.exit != exitPass || strings.Count(r.stdout, "time (ms)") != 1 || strings.Count(all.stdout, "time (ms)") != 4 {
		t.Errorf("want exit 0 with one sequence, and four with --all; got %+v", r)
	}

	one := decode[report.Report](t, slacjudge(t, data, "show", id, "--case", "cmslacparm_001", "--format", "json"))
	if len(one.Cases) != 1 || one.Verdict != judge.Fail || !one.Partial || !one.Simulated ||
		!slices.ContainsFunc(one.Cases[0].Sequence, func(r sequence.Row) bool { return r.Name == "CM_SLAC_PARM.CNF" && r.Side == judge.EVSE }) {
		t.Errorf("got %+v", one)
	}

	slacjudge(t, data, "rejudge", "--set", "TP_match_response.max=0.3")
	inOrder(t, slacjudge(t, data, "show", id).stdout, "TP_match_response.max=0.3 (standard: 0.1)", "Rejudged with", "Not judged by the standard's values")

	for cause, args := range map[string][]string{
		`"zz"`: {"zz"}, "no case of this run fits": {id, "--case", "nothing"}, "there is no attempt 1": {id, "--attempt", "1"}, "syntax error": {id, "--case", "["},
	} {
		if r := slacjudge(t, data, append([]string{"show"}, args...)...); r.exit != exitError || r.stdout != "" || !strings.Contains(r.stderr, cause) {
			t.Errorf("%q: got %+v", args, r)
		}
	}
}

func TestShowFollowsASessionThroughItsPause(t *testing.T) {
	data := t.TempDir()
	id := newRun(t, data, "judge", testenv.Shared(t, "captures/bench/dc_pause_with_pilot.pcapng"))
	text := slacjudge(t, data, "show", id, "--attempt", "1").stdout
	inOrder(t, text, "state B, 5 %, 1000 Hz", "CM_SLAC_MATCH.CNF", "SDP request", "CurrentDemandReq  ×95", "SessionStopReq  Pause",
		"state B, steady", "SDP request", "OK_OldSessionJoined", "SessionStopReq  Terminate", "state A")
	if lines := strings.Count(text, "\n"); lines > 150 {
		t.Errorf("the loops are not folded: %d lines", lines)
	}
}
