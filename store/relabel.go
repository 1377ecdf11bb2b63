package store

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
)

// Relabel corrects the device and the labels of a run, named by its whole id. change is given
// them to edit in place. What the run said before is kept in the history.
func (s *Store) Relabel(ctx context.Context, id string, change func(device *string, labels map[string]string)) (changed bool, err error) {
	err = s.write(ctx, func(c *session) error {
		runs, err := c.runRows([]string{id})
		if err != nil {
			return err
		}
		run := runs[text(id)]
		if run == nil || run.head == nil {
			return fmt.Errorf("%w: %s", ErrNoRun, id)
		}
		changed, err = c.describe(run, time.Now().UnixNano(), func(info *event.Info) { change(&info.Device, info.Labels) })
		if err != nil || !changed {
			return err
		}
		return c.save(runs)
	})
	return changed, err
}

// describe changes the device, labels or profile in a run's row, and keeps what the run said before. The caller saves the row.
func (c *session) describe(run *runRow, now int64, change func(*event.Info)) (changed bool, err error) {
	was, info := run.head.Info, *run.head.Info
	info.Labels = fitLabels(was.Labels)
	change(&info)
	info.Device, info.Labels = text(info.Device), fitLabels(info.Labels)
	if info.Device == was.Device && maps.Equal(info.Labels, was.Labels) && maps.Equal(info.Profile, was.Profile) {
		return false, nil
	}
	former, err := json.Marshal(run.head)
	if err != nil {
		return false, err
	}
	run.head.Info = &info
	return true, c.exec("INSERT INTO raw.former_head VALUES (?, ?, ?)", run.key, now, string(former))
}
