package equipment

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/slacjudge/slacjudge/hal"
)

// operator is a person at a terminal, who gets one question at a time.
type operator struct {
	prompts io.Writer
	turn    chan struct{}
	listen  func()

	asked chan struct{} // holds a value while an answer is wanted
	lines chan string   // closed at the end of the input
}

func newOperator(prompts io.Writer, answers io.Reader) *operator {
	o := &operator{prompts: prompts, turn: make(chan struct{}, 1), asked: make(chan struct{}, 1), lines: make(chan string, 1)}
	o.listen = sync.OnceFunc(func() { go o.read(answers) })
	return o
}

// read drops what is typed while no question is open.
func (o *operator) read(answers io.Reader) {
	defer close(o.lines)
	for scanner := bufio.NewScanner(answers); scanner.Scan(); {
		select {
		case <-o.asked:
			o.lines <- strings.ToLower(strings.TrimSpace(scanner.Text()))
		default:
		}
	}
}

// ask puts a task, or with check a question that takes yes or no.
func (o *operator) ask(ctx context.Context, question string, check bool) (hal.Report, error) {
	select {
	case o.turn <- struct{}{}:
		defer func() { <-o.turn }()
	case <-ctx.Done():
		return hal.Report{}, fmt.Errorf("operator: %w", context.Cause(ctx))
	}
	for {
		answer, err := o.answer(ctx, question)
		switch {
		case err != nil:
			return hal.Report{}, fmt.Errorf("operator: %w", err)
		case answer == "y" || answer == "yes" || (answer == "" && !check):
			return hal.Report{OK: true, Detail: "confirmed by the operator"}, nil
		case check && (answer == "n" || answer == "no"):
			return hal.Report{Detail: "the operator did not find the notches"}, nil
		case answer == "s" || answer == "skip" || answer == "n" || answer == "no":
			return hal.Report{}, errors.New("the operator skipped it")
		}
	}
}

func (o *operator) answer(ctx context.Context, question string) (string, error) {
	select {
	case o.asked <- struct{}{}:
	default: // the input ended during an earlier question
	}
	o.listen()
	fmt.Fprintf(o.prompts, "\a\n>>> %s\n", question)
	select {
	case line, ok := <-o.lines:
		if !ok {
			return "", errors.New("standard input has ended, so nobody can answer")
		}
		return line, nil
	case <-ctx.Done():
		select {
		case <-o.asked:
		case <-o.lines: // it came just too late
		}
		return "", context.Cause(ctx)
	}
}

const confirm = " Then press Enter (s to skip)."

func question(r hal.Request) string {
	switch {
	case r.Name == hal.Authorise:
		return "Authorise a session at the charger now (card, app or button)." + confirm
	case r.Name == hal.Attenuate && r.Value == 0:
		return "Take the attenuator out of the pilot line." + confirm
	case r.Name == hal.Attenuate:
		return fmt.Sprintf("Put %v dB of attenuation into the pilot line.", r.Value) + confirm
	}
	return fmt.Sprintf("Measure the device's spectrum. The amplitude map has %s. Does the spectrum follow it? y or n (s to skip).", describeMap(r.Data))
}

// describeMap lists the runs of an amplitude map's entries that are not zero.
func describeMap(data []byte) string {
	entry := func(i int) byte { return data[i/2] >> (i % 2 * 4) & 15 }
	var runs []string
	for from, to := 0, 0; from < 2*len(data); from = to {
		for to < 2*len(data) && entry(to) == entry(from) {
			to++
		}
		if entry(from) != 0 {
			runs = append(runs, fmt.Sprintf("%d at carriers %d to %d", entry(from), from, to-1))
		}
	}
	if len(runs) == 0 {
		return "no reduction"
	}
	return "the reduction " + strings.Join(runs, ", ")
}
