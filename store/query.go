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
type Snapshot struct {
	ctx  context.Context
	conn *sql.Conn
}

// Read holds the database while work queries it. Writers wait meanwhile, so work should
// neither block on output nor call the Store. Errors of work are returned as they are.
func (s *Store) Read(ctx context.Context, work func(*Snapshot) error) error {
	return s.snapshot(ctx, func(c *Snapshot) error {
		// Without files a query cannot spill either, so it gets DuckDB's usual share of the memory.
		err := c.exec(`SET temp_directory = ''; RESET memory_limit; SET enable_external_access = false;
			SET disabled_filesystems = 'LocalFileSystem'; SET lock_configuration = true`)
		if err != nil {
			return s.explain(err)
		}
		return work(c)
	})
}

// snapshot runs work on an instance of its own, which uses all cores and whose settings work may change.
func (s *Store) snapshot(ctx context.Context, work func(*Snapshot) error) error {
	release, err := s.lock(ctx, shared)
	if err != nil {
		return s.explain(err)
	}
	defer release()
	db, err := sql.Open("duckdb", "?"+s.settings("1GB").Encode())
	if err != nil {
		return s.explain(err)
	}
	defer db.Close()
	conn, err := db.Conn(ctx)
	if err != nil {
		return s.explain(err)
	}
	defer conn.Close()
	c := &Snapshot{ctx, conn}
	err = c.exec(attachment(s.file(), shared))
	if err == nil {
		var version, counter int
		err = conn.QueryRowContext(ctx, metaQuery).Scan(&version, &counter)
		err = compareVersions(version, len(s.migrations), err)
	}
	if err != nil {
		return s.explain(err)
	}
	return work(c)
}

func (s *Snapshot) exec(query string) error {
	_, err := s.conn.ExecContext(s.ctx, query)
	return err
}

// Query runs one SELECT, which can reach nothing but the store. Close its rows before the next query.
func (s *Snapshot) Query(query string, args ...any) (*sql.Rows, error) {
	err := s.conn.Raw(func(conn any) error {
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
	return s.conn.QueryContext(s.ctx, query, args...)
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
	names := []string{"runs", "events", "frames", "verdicts", "findings", "history", "connections"}
	err = s.snapshot(ctx, func(c *Snapshot) error {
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
func (s *Snapshot) copyView(view, dir string) error {
	var columns string
	err := s.conn.QueryRowContext(s.ctx, `SELECT string_agg(format('v."{0}"::{1} AS "{0}"', column_name, CASE column_type
			WHEN 'TIMESTAMP_NS' THEN 'TIMESTAMP' WHEN 'UBIGINT' THEN 'DECIMAL(20)' WHEN 'JSON' THEN 'VARCHAR' ELSE column_type END), ', ')
		FROM (DESCRIBE `+view+")").Scan(&columns)
	if err == nil {
		err = os.Mkdir(dir, 0o700)
	}
	if err != nil {
		return err
	}
	return s.exec(fmt.Sprintf(`COPY (SELECT %s, make_timestamp_ns(r.started)::DATE AS day FROM %s v JOIN raw.run r ON r.id = v.run)
		TO %s (FORMAT parquet, COMPRESSION zstd, PARTITION_BY day)`, columns, view, literal(dir)))
}
