//go:build unix

package main

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	_ "github.com/duckdb/duckdb-go/v2"
)

const (
	largeFileBytes = 160e6
	fleetAttempts  = 100_000
	reportAttempts = 10_000
	listedRuns     = 10_000
)

// step is a command, with what to hold its result against.
type step struct {
	command
	into  *row // if set, keeps the result for later steps
	check func(*row)
}

func (b *bench) steps(steps ...step) error {
	for _, s := range steps {
		r, err := b.measure(s.command)
		if err != nil {
			return err
		}
		if s.check != nil {
			s.check(&r)
		}
		b.rows = append(b.rows, r)
		if s.into != nil {
			*s.into = r
		}
	}
	return nil
}

// ours is a command of slacjudge on a data folder.
func (b *bench) ours(name, data string, args ...string) command {
	return command{name: name, args: append([]string{b.program, "--data", data}, args...), judges: true}
}

// importing is a judge command into an empty store.
func (b *bench) importing(name, data string, args ...string) command {
	c := b.ours(name, data, append([]string{"judge"}, args...)...)
	c.before = func() error { return os.RemoveAll(data) }
	return c
}

// browsing asks a new web server for some pages, one after another.
func (b *bench) browsing(name, data string, pages ...string) command {
	c := b.ours(name, data, "web", "--listen", "127.0.0.1:0")
	c.pages = pages
	return c
}

func once(c command) command {
	c.once = true
	return c
}

func (b *bench) judgeLargeFile() error {
	if !b.wants("judge") {
		return nil
	}
	file, data := filepath.Join(b.dir, "large.pcap"), filepath.Join(b.dir, "large")
	size, err := joinCaptures(b.captures, file, int64(b.size*largeFileBytes))
	if err != nil {
		return err
	}
	on := fmt.Sprintf(", %d MB", size/1e6)
	var tshark, tcpdump, filtering, judging, storing row
	streaming := func(r *row) {
		r.fasterThan(tshark, "tshark", 50)
		r.atMost(2, tcpdump, "tcpdump, printing")
		r.atMost(2, filtering, "tcpdump, only filtering")
		r.underMB(150)
	}
	err = b.steps(
		step{command{name: "tshark" + on, once: true, args: []string{"tshark", "-r", file, "-Y", "homeplug-av", "-T", "fields",
			"-e", "frame.number", "-e", "frame.time_epoch", "-e", "eth.src", "-e", "eth.dst", "-e", "homeplug_av.mmhdr.mmtype"}}, &tshark, nil},
		step{command{name: "tcpdump, printing" + on, args: []string{"tcpdump", "-n", "-r", file, "ether", "proto", "0x88e1"}}, &tcpdump, nil},
		step{command{name: "tcpdump, only filtering" + on, args: []string{"tcpdump", "-r", file, "-w", os.DevNull, "ether", "proto", "0x88e1"}}, &filtering, nil},
		step{b.ours("judge --no-store"+on, data, "judge", "--no-store", file), &judging, streaming},
		step{b.ours("judge --no-store --format json"+on, data, "judge", "--no-store", "--format", "json", file), nil, streaming},
		step{b.importing("judge, storing"+on, data, file), &storing, func(r *row) { r.fasterThan(tshark, "tshark", 10) }},
	)
	if err != nil || !b.wants("long") {
		return err
	}
	file, data = filepath.Join(b.dir, "larger.pcap"), filepath.Join(b.dir, "larger")
	defer os.Remove(file)
	defer os.RemoveAll(data)
	if size, err = joinCaptures(b.captures, file, 10*size); err != nil {
		return err
	}
	on = fmt.Sprintf(", %d MB", size/1e6)
	return b.steps(
		step{b.ours("judge --no-store"+on, data, "judge", "--no-store", file), nil, func(r *row) { r.scales(judging) }},
		step{once(b.importing("judge, storing"+on, data, file)), nil, func(r *row) { r.scales(storing) }},
	)
}

// scaled is a number of things at the size that was asked for.
func (b *bench) scaled(n float64) int { return max(1, int(b.size*n)) }

// report measures every way to read one long run.
func (b *bench) report() error {
	if !b.wants("report") {
		return nil
	}
	attempts, folder, data := b.scaled(reportAttempts), filepath.Join(b.dir, "report-captures"), filepath.Join(b.dir, "report")
	if err := writeFleet(b.captures, folder, attempts, attempts); err != nil {
		return err
	}
	on := fmt.Sprintf(", %d attempts in one run", attempts)
	small := func(c command) step { return step{once(c), nil, func(r *row) { r.underMB(300) }} }
	steps := []step{
		{once(b.importing("judge, storing"+on, data, folder)), nil, nil},
		small(b.ours("show"+on, data, "show", "latest")), small(b.ours("show --all"+on, data, "show", "latest", "--all")),
	}
	pages := []string{"runs/latest", "diff?from=latest&to=latest", "runs/latest/run.pcapng", "runs/latest/run.slacrun"}
	for _, file := range []string{"report.html", "report.xml", "report.csv", "report.json"} {
		steps = append(steps, small(b.ours(file+on, data, "report", "latest", "-o", filepath.Join(folder, file))))
		pages = append(pages, "runs/latest/"+file)
	}
	defer os.RemoveAll(folder)
	return b.steps(append(steps, small(b.browsing("web: page, diff and every download"+on, data, pages...)))...)
}

// listing measures the web's list of runs: plain, its last page, and with every filter.
func (b *bench) listing(on, data string, runs int) (steps []step) {
	for _, page := range []struct{ name, query string }{
		{"list", ""}, {"list's last page", fmt.Sprint("?skip=", max(0, runs-100))},
		{"filtered list", "?device=device-00&label=firmware=1.2&since=2020-01-01&until=2100-01-01"}, {"list without simulated runs", "?real=on"},
	} {
		steps = append(steps, step{b.browsing("web: "+page.name+on, data, page.query), nil, func(r *row) { r.under(300 * time.Millisecond) }})
	}
	return steps
}

// listSuites measures the list on a store of suite runs, whose descriptions are long and whose verdicts are many.
func (b *bench) listSuites() error {
	if !b.wants("web") {
		return nil
	}
	runs, data := b.scaled(listedRuns), filepath.Join(b.dir, "suites")
	first := once(b.ours("a suite on the simulated bench", data, "run", "--sut", "secc"))
	first.before = func() error { return os.RemoveAll(data) }
	for _, c := range []command{first, {name: "copying it", once: true, args: []string{b.self, "-keep", data, "-copy", strconv.Itoa(runs)}}} {
		if _, err := b.measure(c); err != nil {
			return err
		}
	}
	return b.steps(b.listing(fmt.Sprintf(", %d suite runs", runs), data, runs)...)
}

// rescoreFleet measures on stores of the same attempts: spread over many captures, in one, and ten times as many.
func (b *bench) rescoreFleet() (err error) {
	var plain fleetRows
	attempts := b.scaled(fleetAttempts)
	if slices.ContainsFunc([]string{"rejudge", "fleet", "web", "scale"}, b.wants) {
		plain, err = b.onFleet("fleet", attempts, 10, nil)
	}
	if err == nil && b.wants("long") {
		_, err = b.onFleet("long", attempts, attempts, nil)
	}
	if err == nil && b.wants("scale") {
		_, err = b.onFleet("larger-fleet", 10*attempts, 10, &plain)
	}
	return err
}

type fleetRows struct{ storing, rejudge, confirm, fleet row }

// onFleet builds a store and measures on it: against the targets, or against a store of a tenth the size.
func (b *bench) onFleet(name string, attempts, perFile int, tenth *fleetRows) (got fleetRows, err error) {
	folder, data := filepath.Join(b.dir, name+"-captures"), filepath.Join(b.dir, name)
	if err := writeFleet(b.captures, folder, attempts, perFile); err != nil {
		return got, err
	}
	var (
		runs    = (attempts + perFile - 1) / perFile
		on      = fmt.Sprintf(", %d attempts in %d runs", attempts, runs)
		scan    row
		against = func(r *row) { r.atMost(2, scan, "the scan"); r.underMB(500) }
		storing = step{once(b.importing("judge, storing"+on, data, folder, "--device-from-dir", "--label", "firmware=1.2")), &got.storing, nil}
		rejudge = step{b.ours("rejudge"+on, data, "rejudge"), &got.rejudge, nil}
		// A setting that changes no finding has every verdict confirmed, as most are by a new version of the suite.
		confirm = step{once(b.ours("rejudge, confirming"+on, data, "rejudge", "--set", "LAB_SignalCalibrated=true")), &got.confirm, nil}
		fleet   = step{b.ours("fleet"+on, data, "fleet"), &got.fleet, func(r *row) { r.under(time.Second) }}
	)
	if tenth != nil {
		storing.check = func(r *row) { r.scales(tenth.storing) }
		rejudge.check, rejudge.once = func(r *row) { r.scales(tenth.rejudge) }, true
		confirm.check = func(r *row) { r.scales(tenth.confirm) }
		fleet.check, fleet.once = func(r *row) { r.atMost(12, tenth.fleet, "the time") }, true
	}
	steps := []step{storing}
	if b.wants("fleet") {
		steps = append(steps, fleet)
	}
	if b.wants("web") && tenth == nil && runs > 1 {
		steps = append(steps, b.listing(on, data, runs)...)
	}
	switch {
	case b.wants("rejudge") && tenth == nil:
		rejudge.check, confirm.check = against, against
		steps = append(steps, step{command{name: "bare scan" + on, args: []string{b.self, "-scan", data}}, &scan, nil}, rejudge, confirm,
			step{once(b.ours("rejudge with a changed limit"+on, data, "rejudge", "--set", "TP_EV_batch_msg_interval.max=0.12")), nil, against})
	case b.wants("scale"):
		steps = append(steps, rejudge, confirm)
	}
	err = b.steps(steps...)
	return got, err
}

func (b *bench) selftest() error {
	if !b.wants("selftest") {
		return nil
	}
	c := once(b.ours("selftest", filepath.Join(b.dir, "selftest"), "selftest"))
	return b.steps(step{c, nil, func(r *row) { r.under(30 * time.Second) }})
}

// bareScan reads every stored event through the driver, in the columns that re-scoring needs, and does nothing with it.
func bareScan(data string) error {
	db, err := sql.Open("duckdb", filepath.Join(data, "store", "slacjudge.duckdb")+"?access_mode=read_only&autoload_known_extensions=false")
	if err != nil {
		return err
	}
	defer db.Close()
	rows, err := db.Query("SELECT run, source, seq, time, uncertainty, kind, number, direction, cut, no_destination, data, detail FROM raw.event")
	if err != nil {
		return err
	}
	defer rows.Close()
	var (
		run, at, uncertainty, number, cut int64
		seq                               uint64
		source, kind                      string
		direction, detail                 sql.NullString
		noDestination                     bool
		frame                             []byte
	)
	for rows.Next() {
		if err := rows.Scan(&run, &source, &seq, &at, &uncertainty, &kind, &number, &direction, &cut, &noDestination, &frame, &detail); err != nil {
			return err
		}
	}
	return rows.Err()
}
