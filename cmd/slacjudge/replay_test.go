package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestAReplayIsStoredLikeAnyRun(t *testing.T) {
	data, dir := t.TempDir(), t.TempDir()
	path := putFile(t, dir, "slow.pcap", slowAnswer(t))
	r := slacjudge(t, data, "replay", dir, "--sut", "secc", "--fault", "wrong-parm-cnf-time-out", "--format", "json")
	replays := decode[struct{ Replays []replayJSON }](t, r).Replays
	if r.exit != exitFail || len(replays) != 1 || replays[0].Path != path || replays[0].FirstFrame != 1 || !strings.Contains(replays[0].Reason, "CM_SLAC_PARM.CNF/time_out") {
		t.Fatalf("%+v", r)
	}
	file := filepath.Join(dir, "a.slacrun")
	for _, c := range []struct{ args, want string }{
		{"runs", "secc replay of " + path + ", frame 1"},
		{"rejudge", "0 changed"},
		{"export " + replays[0].Run + " -o " + file, ""},
		{"judge --no-store " + file, "CM_SLAC_PARM.CNF/time_out"},
	} {
		if r := slacjudge(t, data, strings.Fields(c.args)...); r.exit == exitError || !strings.Contains(r.stdout, c.want) {
			t.Errorf("%s: %+v", c.args, r)
		}
	}
}

func TestReplayRefusesWhatMakesNoSense(t *testing.T) {
	for args, want := range map[string]string{
		"--sut secc":                    "give a capture",
		"a.pcap":                        "say what is under test",
		"a.pcap --sut secc":             "a.pcap: no such file",
		"a.pcap --sut secc --fault odd": "has no fault",
		"a.pcap --sut secc --fault no-restart -- program": "--fault is for the simulated bench",
	} {
		if r := slacjudge(t, t.TempDir(), append([]string{"replay"}, strings.Fields(args)...)...); r.exit != exitError || !strings.Contains(r.stderr, want) {
			t.Errorf("%s: %+v", args, r)
		}
	}
}
