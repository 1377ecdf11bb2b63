package store

import (
	_ "embed"
	"errors"
	"fmt"

	"github.com/duckdb/duckdb-go/v2"
)

var (
	//go:embed schema/1.sql
	schema1 string
	//go:embed schema/views.sql
	views string
)

// migrations[n] takes a store from schema version n to n+1. A released step never changes.
// The views are defined anew after the last step, so a change to them needs a step too.
var migrations = []string{schema1}

// checkVersion makes sure that the store has the schema version wanted, and returns its counter.
func (c *session) checkVersion(want int) (counter int64, err error) {
	var version int
	err = c.conn.QueryRowContext(c.ctx, "SELECT version FROM raw.meta").Scan(&version)
	var failure *duckdb.Error
	switch {
	case errors.As(err, &failure) && failure.Type == duckdb.ErrorTypeCatalog:
		return 0, fmt.Errorf("%w (it has no schema version)", ErrDamaged)
	case err != nil:
		return 0, err
	case version > want:
		return 0, fmt.Errorf("%w (schema version %d; this one knows up to %d)", ErrNewer, version, want)
	case version < want:
		return 0, errOlder
	}
	err = c.conn.QueryRowContext(c.ctx, "SELECT counter FROM raw.meta").Scan(&counter)
	return counter, err
}

// migrate brings the schema up to date, inside the caller's transaction.
func (c *session) migrate(steps []string) error {
	err := c.exec(`CREATE SCHEMA IF NOT EXISTS raw;
		CREATE TABLE IF NOT EXISTS raw.meta AS SELECT 0::INTEGER AS version, 0::BIGINT AS counter`)
	if err != nil {
		return err
	}
	var version int
	if err := c.conn.QueryRowContext(c.ctx, "SELECT version FROM raw.meta").Scan(&version); err != nil || version >= len(steps) {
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
	return c.exec("UPDATE raw.meta SET version = ?", version)
}
