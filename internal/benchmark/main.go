//go:build unix

// Command benchmark measures slacjudge beside the baselines of its speed targets, in one run.
//
//	go run ./internal/benchmark                        all of it; needs about 12 GB of temporary space
//	go run ./internal/benchmark -only judge -size 0.1  one part, on a tenth of the input
//
// It builds the program, and builds the inputs from a folder of real captures.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// bench is one run of the benchmark.
type bench struct {
	ctx      context.Context
	dir      string // for the inputs and the stores
	program  string
	self     string // this program, for work in a process of its own: a child's peak memory starts from its parent's
	captures string
	size     float64
	repeat   int
	only     []string
	rows     []row
}

var parts = []string{"judge", "rejudge", "fleet", "report", "web", "selftest", "scale", "long"}

func main() {
	var b bench
	flag.StringVar(&b.captures, "captures", "../shared/captures/cars", "`folder` of real captures to build the inputs from")
	flag.StringVar(&b.program, "program", "", "`path` of the slacjudge to measure (default: build it)")
	flag.StringVar(&b.dir, "keep", "", "`folder` in which to leave the inputs and stores, for profiling (default: a temporary one)")
	flag.Float64Var(&b.size, "size", 1, "size of the inputs; 1 is 160 MB of capture and 100,000 attempts")
	flag.IntVar(&b.repeat, "repeat", 3, "runs of each command, of which the fastest counts")
	only := flag.String("only", strings.Join(parts, ","),
		"the `parts` to run; scale is ten times the files, and long is ten times the large capture and all attempts in one run")
	scan := flag.String("scan", "", "be the baseline of rejudge: scan the events of the store in this data `folder`")
	copies := flag.Int("copy", 0, "build an input: store this `number` of copies of the latest run in the data folder -keep")
	flag.Parse()
	b.only = strings.Split(*only, ",")

	var err error
	switch {
	case *scan != "":
		err = bareScan(*scan)
	case *copies > 0:
		err = copyRun(context.Background(), b.dir, *copies)
	default:
		err = b.run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "benchmark:", err)
		os.Exit(1)
	}
}

func (b *bench) wants(part string) bool { return slices.Contains(b.only, part) }

func (b *bench) run() (err error) {
	for _, part := range b.only {
		if !slices.Contains(parts, part) {
			return fmt.Errorf("no part %q: there are %s", part, strings.Join(parts, ", "))
		}
	}
	if b.size <= 0 || b.repeat < 1 {
		return fmt.Errorf("-size and -repeat must be positive")
	}
	if b.self, err = os.Executable(); err != nil {
		return err
	}
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if b.dir == "" {
		if b.dir, err = os.MkdirTemp("", "slacjudge-benchmark-"); err != nil {
			return err
		}
		defer os.RemoveAll(b.dir)
	} else if err := os.MkdirAll(b.dir, 0o700); err != nil {
		return err
	}
	if b.program == "" {
		b.program = filepath.Join(b.dir, "slacjudge")
		if out, err := exec.CommandContext(b.ctx, "go", "build", "-o", b.program, "github.com/slacjudge/slacjudge/cmd/slacjudge").CombinedOutput(); err != nil {
			return fmt.Errorf("building: %w\n%s", err, out)
		}
	}
	defer func() {
		fmt.Printf("%s/%s, %d cores; fastest of %d\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), b.repeat)
		printTable(os.Stdout, b.rows)
	}()
	for _, part := range []func() error{b.judgeLargeFile, b.report, b.listSuites, b.rescoreFleet, b.selftest} {
		if err := part(); err != nil {
			return err
		}
	}
	return nil
}
