package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// settings are those of any instance of DuckDB. What exceeds the memory spills to the store's folder.
func (s *Store) settings(memory string) url.Values {
	return url.Values{
		"autoinstall_known_extensions": {"false"},
		"autoload_known_extensions":    {"false"},
		"memory_limit":                 {memory},
		"temp_directory":               {filepath.Join(s.dir, "spill-"+rand.Text())},
	}
}

// startEngine starts an instance for the store's own work. It has no file open except during a session.
func (s *Store) startEngine() (*engine, error) {
	settings := s.settings("512MB")
	// The batches are too small to share among threads, and a DuckDB thread that waits spins.
	settings.Set("threads", "1")
	// Small writes stay in the log, which is cheaper to replay than to fold into the file each time.
	settings.Set("checkpoint_on_detach", "DISABLED")
	settings.Set("checkpoint_threshold", "1MB")
	settings.Set("write_buffer_row_group_count", "1") // a long transaction writes each row group as it fills
	db, err := newEngine(settings)
	if err != nil {
		return nil, err
	}
	// After a failure the engine is closed with the file open, and must then leave it as it is.
	if err := db.exec(context.Background(), "PRAGMA disable_checkpoint_on_shutdown"); err != nil {
		db.close()
		return nil, err
	}
	return db, nil
}

// session is one use of the database, from taking its lock to releasing it.
type session struct {
	ctx     context.Context
	db      *engine
	counter int64 // the last key or step given out
	judged  int64 // no run with a later key has a verdict
	latest  int64 // the key of the last run that this session began or imported, if any
}

// next returns a new key or step. They grow, so they also tell what came first.
func (c *session) next() int64 {
	c.counter++
	return c.counter
}

func attachment(file string, mode access) string {
	options := "TYPE duckdb"
	if mode == shared {
		options += ", READ_ONLY"
	}
	return "ATTACH " + literal(file) + " AS store (" + options + "); USE store"
}

// attachExisting opens a database file that must exist. DuckDB would make a new one in its place.
func (c *session) attachExisting(file string, mode access) error {
	if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w (the file is missing)", ErrDamaged)
	}
	return c.exec(attachment(file, mode))
}

// checkLength finds a database file that was cut short. DuckDB notices that only when it reads a missing block,
// and until then takes writes.
func (c *session) checkLength(file string) error {
	const headers = 3 * 4096
	info, err := os.Stat(file)
	if err != nil {
		return err
	}
	var blocks, size int64
	err = c.each("SELECT total_blocks, block_size FROM pragma_database_size() WHERE database_name = 'store'", nil, []any{&blocks, &size}, nil)
	if err != nil || info.Size() >= headers+blocks*size {
		return err
	}
	// The count includes free blocks at the end, which DuckDB cuts off itself. So find the last one in use.
	inUse := "SELECT block_id FROM pragma_metadata_info('store') WHERE free_blocks < total_blocks"
	tables, err := c.tables()
	for _, table := range tables {
		inUse += " UNION ALL SELECT list_max(list_append(additional_block_ids, block_id)) FROM pragma_storage_info('store." + table + "')"
	}
	if err == nil {
		err = c.each("SELECT max(block_id) + 1 FROM ("+inUse+")", nil, []any{&blocks}, nil)
	}
	if err == nil && info.Size() < headers+blocks*size {
		return fmt.Errorf("%w (it is cut short: %d of at least %d bytes)", ErrDamaged, info.Size(), headers+blocks*size)
	}
	return err
}

// tables names all of the store's, each with its schema.
func (c *session) tables() (names []string, err error) {
	err = c.each("SELECT list(schema_name || '.' || table_name) FROM duckdb_tables() WHERE database_name = 'store'", nil, []any{&names}, nil)
	return names, err
}

func (c *session) detach() error {
	return c.db.exec(context.WithoutCancel(c.ctx), "USE memory; DETACH store")
}

// transact commits what work does. After an error the engine is closed, which rolls back.
func (c *session) transact(work func() error) error {
	if err := c.exec("SET max_vacuum_tasks = 1; BEGIN"); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	return c.db.exec(context.WithoutCancel(c.ctx), "COMMIT")
}

// inBulk says that more large transactions follow. DuckDB would merge the rows of each
// with those of the one before, and so write them again and again; later small ones tidy up.
func (c *session) inBulk() error { return c.exec("SET max_vacuum_tasks = 0") }

func (c *session) exec(query string, args ...any) error { return c.db.exec(c.ctx, query, args...) }

// each runs a query, and for each row fills targets and calls row.
func (c *session) each(query string, args, targets []any, row func() error) error {
	return c.db.each(c.ctx, query, args, targets, row)
}

// insert adds the rows that fill gives to a table.
func (c *session) insert(table string, fill func(*appender) error) error {
	return c.db.insert(table, fill)
}

func literal(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

// among is the condition that a column holds one of some keys. Its bounds let DuckDB skip row groups.
func among(column string, keys []int64) string {
	if len(keys) == 0 {
		return "false"
	}
	low, high := slices.Min(keys), slices.Max(keys)
	if low == high {
		return fmt.Sprintf("%s = %d", column, low)
	}
	return fmt.Sprintf("%s BETWEEN %d AND %d AND %s", column, low, high, oneOf(column, keys))
}

// oneOf is the condition that an expression is one of some numbers, of which there must be any.
func oneOf(expression string, keys []int64) string {
	var all []byte
	for _, key := range keys {
		all = strconv.AppendInt(append(all, ','), key, 10)
	}
	// One string is parsed far quicker than a list of thousands of constants.
	return fmt.Sprintf("%s IN (SELECT unnest('[%s]'::BIGINT[]))", expression, all[1:])
}
