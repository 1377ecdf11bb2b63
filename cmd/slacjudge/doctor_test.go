package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/bench/doctor"
	"github.com/slacjudge/slacjudge/internal/testutil/testboard"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
)

func diagnose(t *testing.T, bench string) (int, doctor.Report) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "bench.toml")
	if err := os.WriteFile(path, []byte(bench), 0o600); err != nil {
		t.Fatal(err)
	}
	r := slacjudge(t, t.TempDir(), "doctor", "--bench", path, "--format", "json")
	return r.exit, decode[doctor.Report](t, r)
}

func TestInitWritesUsableFilesAndNeverOverwrites(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "lab")
	profile, bench := filepath.Join(dir, "profile.toml"), filepath.Join(dir, "bench.toml")
	if r := slacjudge(t, dir, "init", dir); r.exit != exitPass || !strings.Contains(r.stdout, bench) {
		t.Fatalf("got %+v", r)
	}
	if r := slacjudge(t, dir, "cases", "--sut", "secc", "--profile", profile); r.exit != exitPass {
		t.Errorf("got %+v", r)
	}
	if err := os.WriteFile(bench, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	_ = os.Remove(profile)
	got := decode[map[string][]string](t, slacjudge(t, dir, "init", dir, "--format", "json"))
	if text, _ := os.ReadFile(bench); string(text) != "mine" || !slices.Equal(got["kept"], []string{bench}) || !slices.Equal(got["written"], []string{profile}) {
		t.Errorf("got %v, and the bench file holds %.20q", got, text)
	}
}

func TestDoctorNamesEveryProblem(t *testing.T) {
	testnet.Enter(t)
	exit, report := diagnose(t, `link.interface = "veth0"
pilot = {driver = "yeti", port = "ttyUSB9"}
device.command = ["sh", "-c", "echo no licence >&2; exit 1"]
equipment.eim = ["./card.sh"]`)
	for name, want := range map[string]string{"modem": "no qualcomm modem answers", "pilot": "no serial port", "device": "no licence", "equipment": "card.sh"} {
		if !slices.ContainsFunc(report.Checks, func(c doctor.Check) bool {
			return c.Name == name && c.Status == doctor.Problem && strings.Contains(c.Detail, want)
		}) {
			t.Errorf("%s: want %q in %+v", name, want, report.Checks)
		}
	}
	if exit != exitError || report.Problems() != 4 {
		t.Errorf("exit %d, %+v", exit, report.Checks)
	}
}

func TestDoctorListsTheCasesThatABenchCannotRun(t *testing.T) {
	t.Parallel()
	testnet.Enter(t)
	far, err := afpacket.Open(testnet.Device)
	if err != nil {
		t.Fatal(err)
	}
	defer far.Close()
	emulated.New(&realtime.Clock{}, far) // its second modem answers the cable
	board := testboard.NewEVAcharge(t, testboard.NewLine(), hal.Vehicle)

	const plain, needsStateC = "TC_SECC_CMN_VTB_CmSlacParm_001", "TC_SECC_CMN_VTB_CmSlacParm_002"
	for pilot, able := range map[string]bool{`driver = "none"`: false, `driver = "evacharge", port = "` + board.Path + `"`: true} {
		exit, report := diagnose(t, "link.interface = 'veth0'\npilot = {"+pilot+"}")
		gaps := map[string]string{}
		for _, gap := range report.CannotRun {
			gaps[gap.ID] = gap.Reason
		}
		if exit != exitPass || gaps[plain] != "" || strings.Contains(gaps[needsStateC], "no pilot") == able {
			t.Errorf("%s: exit %d, %+v", pilot, exit, report)
		}
	}
}
