package choose

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/store"
)

// Runs is a selection of stored runs, as a user spells it.
type Runs struct {
	Device       string
	Labels       []string // each KEY=VALUE
	Since, Until string
	NoSimulated  bool
}

// Filter reads the selection.
func (r Runs) Filter() (filter store.Filter, err error) {
	filter = store.Filter{Device: r.Device, Real: r.NoSimulated}
	if filter.Labels, err = Labels(r.Labels); err != nil {
		return filter, err
	}
	if filter.Since, _, err = parsePeriod("--since", r.Since); err != nil {
		return filter, err
	}
	if _, filter.Until, err = parsePeriod("--until", r.Until); err != nil {
		return filter, err
	}
	if r.Since != "" && r.Until != "" && !filter.Since.Before(filter.Until) {
		return filter, errors.New("--since lies after --until")
	}
	return filter, nil
}

// Labels reads pairs of the form KEY=VALUE.
func Labels(pairs []string) (map[string]string, error) {
	labels := map[string]string{}
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok || key == "" {
			return nil, fmt.Errorf("--label %q is not of the form KEY=VALUE", pair)
		}
		labels[key] = value
	}
	return labels, nil
}

// parsePeriod returns the bounds of the day, minute or second that text names, or zeros for no text.
func parsePeriod(flag, text string) (from, to time.Time, err error) {
	if text == "" {
		return from, to, nil
	}
	for layout, length := range map[string]time.Duration{
		time.DateOnly: 24 * time.Hour, "2006-01-02T15:04": time.Minute, "2006-01-02 15:04": time.Minute,
		"2006-01-02T15:04:05": time.Second, time.DateTime: time.Second, time.RFC3339: time.Second,
	} {
		if from, err := time.Parse(layout, text); err == nil {
			return from, from.Add(length), nil
		}
	}
	return from, to, fmt.Errorf("%s takes a date such as 2025-03-01, 2025-03-01T14:30 or 2025-03-01T14:30:00+01:00, not %q", flag, text)
}
