package store

import (
	"context"
	"fmt"
	"os"
	"slices"
)

// Delete removes runs, named by their whole ids, with their events, verdicts and history. Compact frees their space.
func (s *Store) Delete(ctx context.Context, ids []string) error {
	return s.write(ctx, func(c *session) error {
		runs, err := c.runRows(ids)
		if err != nil || len(runs) == 0 {
			return err
		}
		var keys []int64
		for _, r := range runs {
			keys = append(keys, r.key)
		}
		return c.dropRuns(keys)
	})
}

// dropRuns deletes all rows of some runs, whole or partly imported.
func (c *session) dropRuns(keys []int64) error {
	return c.exec(fmt.Sprintf(`DELETE FROM raw.finding WHERE subject IN (SELECT key FROM raw.verdict WHERE %[1]s);
		DELETE FROM raw.verdict WHERE %[1]s; DELETE FROM raw.event WHERE %[1]s; DELETE FROM raw.draft WHERE %[1]s;
		DELETE FROM raw.scoring WHERE %[1]s; DELETE FROM raw.former_head WHERE %[1]s; DELETE FROM raw.run WHERE %[2]s;
		DELETE FROM raw.wording WHERE key > %[3]d AND key NOT IN (SELECT wording FROM raw.finding WHERE wording > %[3]d)`,
		among("run", keys), among("key", keys), slices.Min(keys)))
}

// Compact writes the database anew, since DuckDB keeps deleted rows in its file. It needs room for the new
// file beside the old one, and others wait meanwhile. It returns how many bytes it freed.
func (s *Store) Compact(ctx context.Context) (freed int64, err error) {
	release, err := s.lock(ctx, exclusive)
	if err != nil {
		return 0, s.explain(err)
	}
	defer release()
	// The log must be empty: it would be replayed onto the new file.
	var tables []string
	err = s.attached(ctx, s.file(), exclusive, func(c *session) (err error) {
		tables, err = c.tables()
		if err != nil {
			return err
		}
		return c.exec("CHECKPOINT store")
	})
	if err != nil {
		return 0, s.explain(err)
	}
	before, err := os.Stat(s.file())
	if err != nil {
		return 0, err
	}
	err = s.build(ctx, func(c *session) error {
		err := c.exec("ATTACH " + literal(s.file()) + " AS former (TYPE duckdb, READ_ONLY); DELETE FROM raw.meta")
		for i := 0; err == nil && i < len(tables); i++ {
			err = c.exec(fmt.Sprintf("INSERT INTO store.%[1]s FROM former.%[1]s", tables[i]))
		}
		if err != nil {
			return err
		}
		return c.exec("DETACH former")
	})
	if err != nil {
		return 0, err
	}
	after, err := os.Stat(s.file())
	if err != nil {
		return 0, err
	}
	return max(0, before.Size()-after.Size()), nil
}
