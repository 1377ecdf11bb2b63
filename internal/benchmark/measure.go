//go:build unix

package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"
)

// row is one measured command.
type row struct {
	name      string
	wall, cpu time.Duration
	peakMB    float64
	targets   []string
}

// command is something to measure.
type command struct {
	name string
	args []string
	// before, if set, restores the state that each run starts from.
	before func() error
	// judges says that the exit codes 1 and 3 are verdicts, and no failure.
	judges bool
	once   bool
	// pages, if set, are asked of the command, which is a web server. The time is then that of its answers.
	pages []string
}

// measure runs a command with its output discarded. It returns the fastest run, with the highest peak of all.
func (b *bench) measure(c command) (row, error) {
	fmt.Fprintln(os.Stderr, "measuring", c.name)
	best := row{name: c.name}
	for i := 0; i < b.repeat && (i == 0 || !c.once); i++ {
		if c.before != nil {
			if err := c.before(); err != nil {
				return best, err
			}
		}
		var complaints bytes.Buffer
		cmd := exec.CommandContext(b.ctx, c.args[0], c.args[1:]...)
		cmd.Stderr = &complaints
		wall, err := c.run(cmd)
		if code := cmd.ProcessState.ExitCode(); err != nil && (!c.judges || code != 1 && code != 3) {
			return best, fmt.Errorf("%s: %w\n%s", c.name, err, complaints.Bytes()[max(0, complaints.Len()-2000):])
		}
		if i == 0 || wall < best.wall {
			best.wall, best.cpu = wall, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()
		}
		peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
		if runtime.GOOS != "darwin" { // which alone counts bytes
			peak *= 1024
		}
		best.peakMB = max(best.peakMB, peak/1e6)
	}
	return best, nil
}

// run runs the command to its end, and returns the time that counts.
func (c command) run(cmd *exec.Cmd) (time.Duration, error) {
	start := time.Now()
	if c.pages == nil {
		err := cmd.Run()
		return time.Since(start), err
	}
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return 0, err
	}
	var address string
	_, err = fmt.Fscanf(out, "serving %s", &address)
	start = time.Now()
	for i := 0; err == nil && i < len(c.pages); i++ {
		err = fetch(address + c.pages[i])
	}
	wall := time.Since(start)
	return wall, errors.Join(err, cmd.Process.Signal(os.Interrupt), cmd.Wait())
}

func fetch(address string) error {
	answer, err := http.Get(address)
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	if answer.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", address, answer.Status)
	}
	_, err = io.Copy(io.Discard, answer.Body)
	return err
}

func (r *row) target(met bool, format string, args ...any) {
	verdict := "MISSED"
	if met {
		verdict = "met"
	}
	r.targets = append(r.targets, fmt.Sprintf(format, args...)+": "+verdict)
}

func (r *row) fasterThan(baseline row, name string, times float64) {
	ratio := baseline.wall.Seconds() / r.wall.Seconds()
	r.target(ratio >= times, "%.1f times faster than %s (target %g)", ratio, name, times)
}

func (r *row) atMost(times float64, baseline row, name string) {
	ratio := r.wall.Seconds() / baseline.wall.Seconds()
	r.target(ratio <= times, "%.2f times %s (at most %g)", ratio, name, times)
}

func (r *row) underMB(limit float64) { r.target(r.peakMB < limit, "under %g MB", limit) }

func (r *row) under(limit time.Duration) { r.target(r.wall < limit, "under %v", limit) }

// scales compares a command on ten times the input with the same on the plain input.
func (r *row) scales(plain row) {
	const level = 1.5
	r.atMost(12, plain, "the time")
	r.target(r.peakMB <= level*plain.peakMB, "%.2f times the memory (level: at most %g)", r.peakMB/plain.peakMB, level)
}

func printTable(w io.Writer, rows []row) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "WORK\tTIME\tCPU\tPEAK RSS\tAGAINST")
	for _, r := range rows {
		fmt.Fprintf(table, "%s\t%.2f s\t%.2f s\t%.0f MB\t%s\n", r.name, r.wall.Seconds(), r.cpu.Seconds(), r.peakMB, strings.Join(r.targets, "; "))
	}
	_ = table.Flush()
}
