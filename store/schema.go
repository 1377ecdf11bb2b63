package store

import (
	_ "embed"
	"fmt"
	"strings"
)

var (
	//go:embed schema/1.sql
	schema1 string
	//go:embed schema/2.sql
	schema2 string
	//go:embed schema/views.sql
	views string
)

// migrations[n] takes a store from schema version n to n+1. A released step never changes.
// The views are defined anew after the last step, so a change to them needs a step too.
var migrations = []string{schema1, schema2}

// metaQuery must work on a store of any version, earlier or later.
const metaQuery = "SELECT version::BIGINT, counter FROM raw.meta"

// checkVersion makes sure that the store has the schema version wanted, and reads its counter.
func (c *session) checkVersion(want int) error {
	var version int
	err := c.each(metaQuery, nil, []any{&version, &c.counter}, nil)
	return compareVersions(version, want, err)
}

func compareVersions(version, want int, reading error) error {
	switch {
	case reading != nil && strings.Contains(reading.Error(), "Catalog Error"):
		return fmt.Errorf("%w (it has no schema version)", ErrDamaged)
	case reading != nil:
		return reading
	case version > want:
		return fmt.Errorf("%w (schema version %d; this one knows up to %d)", ErrNewer, version, want)
	case version < want:
		return errOlder
	}
	return nil
}

// migrate brings the schema up to date, inside the caller's transaction.
func (c *session) migrate(steps []string) error {
	err := c.exec(`CREATE SCHEMA IF NOT EXISTS raw;
		CREATE TABLE IF NOT EXISTS raw.meta AS SELECT 0::INTEGER AS version, 0::BIGINT AS counter`)
	if err != nil {
		return err
	}
	var version int
	if err := c.each(metaQuery, nil, []any{&version, &c.counter}, nil); err != nil || version >= len(steps) {
		return err
	}
	for ; version < len(steps); version++ {
		if err := c.exec(steps[version]); err != nil {
			return fmt.Errorf("migrating to schema version %d: %w", version+1, err)
		}
	}
	if err := c.exec(views); err != nil {
		return err
	}
	return c.exec("UPDATE raw.meta SET version = ?", int64(version))
}
