package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/duckdb/duckdb-go/v2"
)

const (
	workingMemory = "512MB" // a ceiling for the store's own batches, which are far smaller
	queryMemory   = "2GB"   // for a user's queries; beyond it they spill to the store's folder
)

// engine is a DuckDB instance. It has no file open except during a session.
type engine struct {
	db   *sql.DB
	conn *sql.Conn
}

func startEngine(ctx context.Context, dir, memory string) (*engine, error) {
	connector, err := duckdb.NewConnector("?"+url.Values{
		"autoinstall_known_extensions": {"false"},
		"autoload_known_extensions":    {"false"},
		"memory_limit":                 {memory},
		"temp_directory":               {filepath.Join(dir, "spill-"+rand.Text())},
		// Small writes stay in the log, which is cheaper to replay than to fold into the file each time.
		"checkpoint_on_detach": {"DISABLED"},
		"checkpoint_threshold": {"1MB"},
	}.Encode(), nil)
	if err != nil {
		return nil, err
	}
	e := &engine{db: sql.OpenDB(connector)}
	if e.conn, err = e.db.Conn(ctx); err != nil {
		return nil, errors.Join(err, e.db.Close())
	}
	return e, nil
}

func (e *engine) close() { _, _ = e.conn.Close(), e.db.Close() }

// session is one hold of the database.
type session struct {
	ctx     context.Context
	conn    *sql.Conn
	counter int64 // the last key or step given out; only a writer has it
}

// next returns a new key or step. They grow, so they also tell what came first.
func (c *session) next() int64 {
	c.counter++
	return c.counter
}

func (c *session) attach(file string, mode access) error {
	options := "TYPE duckdb"
	if mode == shared {
		options += ", READ_ONLY"
	}
	return c.exec("ATTACH " + literal(file) + " AS store (" + options + "); USE store")
}

func (c *session) detach() error {
	_, err := c.conn.ExecContext(context.WithoutCancel(c.ctx), "USE memory; DETACH store")
	return err
}

// transact commits what work does. After an error the engine is closed, which rolls back.
func (c *session) transact(work func() error) error {
	if err := c.exec("BEGIN"); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	_, err := c.conn.ExecContext(context.WithoutCancel(c.ctx), "COMMIT")
	return err
}

func (c *session) exec(query string, args ...any) error {
	_, err := c.conn.ExecContext(c.ctx, query, args...)
	return err
}

// each runs a query, and for each row scans into targets and calls row.
func (c *session) each(query string, args, targets []any, row func() error) error {
	rows, err := c.conn.QueryContext(c.ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		if err := row(); err != nil {
			return err
		}
	}
	return rows.Err()
}

// insert adds the rows that fill appends to a table.
func (c *session) insert(table string, fill func(*duckdb.Appender) error) error {
	return c.conn.Raw(func(conn any) error {
		rows, err := duckdb.NewAppender(conn.(driver.Conn), "store", "raw", table)
		if err != nil {
			return err
		}
		return errors.Join(fill(rows), rows.Close())
	})
}

func literal(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

// text makes a string fit for a VARCHAR column, which holds UTF-8 only.
func text(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	return string([]rune(s)) // as JSON does it
}

// texts does the same for a list, and gives an empty one for nil.
func texts(list []string) []string {
	fit := make([]string, len(list))
	for i, s := range list {
		fit[i] = text(s)
	}
	return fit
}

// orNull gives NULL for a zero value.
func orNull[T comparable](v T) driver.Value {
	var zero T
	if v == zero {
		return nil
	}
	return v
}

// list scans a LIST column. NULL gives an empty list.
type list[T any] struct{ into *[]T }

func (l list[T]) Scan(value any) error {
	items, _ := value.([]any)
	*l.into = make([]T, len(items))
	for i, item := range items {
		var v sql.Null[T]
		if err := v.Scan(item); err != nil {
			return err
		}
		(*l.into)[i] = v.V
	}
	return nil
}

// nullable scans a column, and gives the zero value for NULL.
type nullable[T any] struct{ into *T }

func (n nullable[T]) Scan(value any) error {
	var v sql.Null[T]
	err := v.Scan(value)
	*n.into = v.V
	return err
}

// among is the condition that a column holds one of some keys. Its bounds let DuckDB skip row groups.
func among(column string, keys []int64) string {
	if len(keys) == 0 {
		return "false"
	}
	low, high := slices.Min(keys), slices.Max(keys)
	if low == high {
		return fmt.Sprintf("%s = %d", column, low)
	}
	var all []byte
	for _, key := range keys {
		all = strconv.AppendInt(append(all, ','), key, 10)
	}
	// One string is parsed far quicker than a list of thousands of constants.
	return fmt.Sprintf("%[1]s BETWEEN %[2]d AND %[3]d AND %[1]s IN (SELECT unnest('[%[4]s]'::BIGINT[]))", column, low, high, all[1:])
}
