package equipment

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/internal/taptest"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

func open(t *testing.T, config Config) (start func(hal.Request), report func() hal.Report) {
	lab := New(config)
	t.Cleanup(func() { _ = lab.Close() })
	log := taptest.Listen(t, lab)
	log.Through(time.Now())
	return func(r hal.Request) {
		if err := lab.Start(r); err != nil {
			t.Fatal(err)
		}
	}, func() hal.Report { return *log.Await(taptest.IsReport).Report }
}

func TestCommands(t *testing.T) {
	sh := testenv.Tool(t, "sh")
	for script, want := range map[string]hal.Report{
		`echo $SLACJUDGE_REQUEST $SLACJUDGE_DB $SLACJUDGE_MAP`: {Name: hal.CheckSpectrum, OK: true, Detail: "psd 10.5 f001"},
		`echo first; echo no notch; exit 3`:                    {Name: hal.CheckSpectrum, Detail: "no notch"},
		`echo no analyser >&2; exit 1`:                         {Name: hal.CheckSpectrum, Error: sh + " ended with exit status 1: no analyser"},
		`exit 3`:                                               {Name: hal.Authorise, Error: sh + " ended with exit status 3"},
	} {
		start, report := open(t, Config{Jobs: map[string][]string{want.Name: {sh, "-c", script}}, Timeout: time.Minute})
		start(hal.Request{Name: want.Name, Value: 10.5, Data: []byte{0xf0, 1}})
		if got := report(); got != want {
			t.Errorf("%s: got %+v", script, got)
		}
	}
}

func TestEveryRequestEndsInAReport(t *testing.T) {
	start, report := open(t, Config{Timeout: 500 * time.Millisecond, Prompts: io.Discard, Answers: strings.NewReader(""), Jobs: map[string][]string{
		hal.Authorise: {"./missing"}, hal.Attenuate: {testenv.Tool(t, "sleep"), "600"}, hal.CheckSpectrum: nil}})
	expect := func(want string) {
		t.Helper()
		if got := report(); got.OK || !strings.Contains(got.Error, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
	start(hal.Request{Name: hal.Authorise})
	expect("cannot start ./missing")
	for range 2 {
		start(hal.Request{Name: hal.CheckSpectrum})
		expect("nobody can answer")
	}
	start(hal.Request{Name: hal.Attenuate})
	start(hal.Request{Name: hal.Attenuate})
	expect("sleep: ")
	expect("no result within 500ms")
}

func TestTheOperator(t *testing.T) {
	screen, prompts := io.Pipe()
	answers, keyboard := io.Pipe()
	defer keyboard.Close()
	start, report := open(t, Config{Timeout: time.Minute, Prompts: prompts, Answers: answers,
		Jobs: map[string][]string{hal.Authorise: nil, hal.Attenuate: nil, hal.CheckSpectrum: nil}})
	lines := bufio.NewScanner(screen)
	read := func(want string) {
		t.Helper()
		lines.Scan()
		if !lines.Scan() || !strings.Contains(lines.Text(), want) {
			t.Fatalf("the prompt is %q, want %q", lines.Text(), want)
		}
	}

	start(hal.Request{Name: hal.Attenuate})
	read("Take the attenuator out")
	start(hal.Request{Name: hal.Attenuate, Value: 10})
	read("Put 10 dB")
	fmt.Fprintln(keyboard)
	if first, second := report(), report(); !strings.Contains(first.Error, "still open") || !second.OK {
		t.Errorf("got %+v, then %+v", first, second)
	}

	start(hal.Request{Name: hal.CheckSpectrum, Data: []byte{0, 0x30, 0x33, 0}})
	read("3 at carriers 3 to 5")
	fmt.Fprintln(keyboard) // a check takes more than Enter
	read("y or n")
	fmt.Fprintln(keyboard, " No\r")
	if got := report(); got.OK || got.Error != "" {
		t.Errorf("got %+v", got)
	}

	start(hal.Request{Name: hal.Authorise})
	read("Authorise")
	fmt.Fprintln(keyboard, "s")
	if got := report(); got.OK || !strings.Contains(got.Error, "skipped") {
		t.Errorf("got %+v", got)
	}
}
