package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/duckdb/duckdb-go/v2"
)

// Snapshot is the store at one instant, for queries on its views.
type Snapshot struct{ c *session }

// Read holds the database while work queries it. Writers wait meanwhile, so work should
// neither block on output nor call the Store. Errors of work are returned as they are.
func (s *Store) Read(ctx context.Context, work func(*Snapshot) error) error {
	return s.isolated(ctx, func(c *session) error {
		if err := c.exec("SET enable_external_access = false; SET lock_configuration = true"); err != nil {
			return s.explain(err)
		}
		return work(&Snapshot{c})
	})
}

// isolated runs work on an engine of its own, whose settings work may change.
func (s *Store) isolated(ctx context.Context, work func(*session) error) error {
	e, err := startEngine(ctx, s.dir, queryMemory)
	if err != nil {
		return s.explain(err)
	}
	release, err := s.lock(ctx, shared)
	if err != nil {
		e.close()
		return s.explain(err)
	}
	defer release()
	defer e.close()
	c := &session{ctx: ctx, conn: e.conn}
	if err = c.attach(s.file(), shared); err == nil {
		_, err = c.checkVersion(len(s.migrations))
	}
	if err != nil {
		return s.explain(err)
	}
	return work(c)
}

// Query runs one SELECT, which can reach nothing but the store. Close its rows before the next query.
func (s *Snapshot) Query(query string, args ...any) (*sql.Rows, error) {
	err := s.c.conn.Raw(func(conn any) error {
		statement, err := conn.(*duckdb.Conn).Prepare(query) // runs nothing, and takes one statement only
		if err != nil {
			if strings.Contains(err.Error(), "PrepareContext") {
				return errors.New("give one SELECT statement at a time (a PIVOT needs its IN list)")
			}
			return err
		}
		defer statement.Close()
		if kind, err := statement.(*duckdb.Stmt).StatementType(); err != nil || kind != duckdb.STATEMENT_TYPE_SELECT {
			return errors.Join(err, errors.New("the store is read-only here: only a SELECT may run"))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s.c.conn.QueryContext(s.c.ctx, query, args...)
}

// WriteParquet writes each view to a folder of its name in dir, which must be empty or new.
// The folders are partitioned in Hive's manner by day=YYYY-MM-DD, the day (UTC) on which a run started.
func (s *Store) WriteParquet(ctx context.Context, dir string) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty: Parquet files go into a new folder, so that old ones do not mix in", dir)
	}
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return err
	}
	names := []string{"runs", "events", "frames", "verdicts", "findings", "history"}
	err = s.isolated(ctx, func(c *session) error {
		err := c.exec("SET preserve_insertion_order = false")
		for i := 0; err == nil && i < len(names); i++ {
			err = c.copyView(names[i], filepath.Join(dir, names[i]))
		}
		return err
	})
	if err != nil {
		for _, name := range names {
			_ = os.RemoveAll(filepath.Join(dir, name))
		}
		return fmt.Errorf("writing Parquet to %s: %w", dir, err)
	}
	return filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		switch {
		case err != nil || path == dir:
			return err
		case entry.IsDir():
			return os.Chmod(path, 0o700)
		}
		return os.Chmod(path, 0o600)
	})
}

// copyView writes one view, in types that Spark and Trino read: they lack nanoseconds and unsigned numbers.
func (c *session) copyView(view, dir string) error {
	plainer := map[string]string{"TIMESTAMP_NS": "::TIMESTAMP", "UBIGINT": "::DECIMAL(20)", "JSON": "::VARCHAR"}
	var (
		columns    []string
		name, kind string
	)
	err := c.each("SELECT column_name, column_type FROM (DESCRIBE "+view+")", nil, []any{&name, &kind}, func() error {
		columns = append(columns, fmt.Sprintf(`v.%[1]q%[2]s AS %[1]q`, name, plainer[kind]))
		return nil
	})
	if err == nil {
		err = os.Mkdir(dir, 0o700)
	}
	if err != nil {
		return err
	}
	return c.exec(fmt.Sprintf(`COPY (SELECT %s, make_timestamp_ns(r.started)::DATE AS day FROM %s v JOIN raw.run r ON r.id = v.run)
		TO %s (FORMAT parquet, COMPRESSION zstd, PARTITION_BY day)`, strings.Join(columns, ", "), view, literal(dir)))
}
