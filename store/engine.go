package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net/url"
	"unicode/utf8"

	"github.com/duckdb/duckdb-go/v2"
)

// engine is an instance of DuckDB with its one connection. It is not safe for concurrent use.
type engine struct {
	instance *duckdb.Connector
	conn     *duckdb.Conn
}

func newEngine(settings url.Values) (*engine, error) {
	instance, err := duckdb.NewConnector("?"+settings.Encode(), nil)
	if err != nil {
		return nil, err
	}
	conn, err := instance.Connect(context.Background())
	if err != nil {
		return nil, errors.Join(err, instance.Close())
	}
	return &engine{instance, conn.(*duckdb.Conn)}, nil
}

// close rolls back what is not committed.
func (e *engine) close() { _, _ = e.conn.Close(), e.instance.Close() }

// exec runs a statement, or several if there are no arguments.
func (e *engine) exec(ctx context.Context, query string, args ...any) error {
	_, err := e.conn.ExecContext(ctx, query, bind(args))
	return err
}

func bind(args []any) []driver.NamedValue {
	named := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		named[i] = driver.NamedValue{Ordinal: i + 1, Value: storable(arg)}
	}
	return named
}

// each runs a query, and for each row fills targets and calls row, which may be nil.
// Unlike database/sql it reads lists, and takes NULL as a zero value or an empty list.
func (e *engine) each(ctx context.Context, query string, args, targets []any, row func() error) error {
	rows, err := e.conn.QueryContext(ctx, query, bind(args))
	if err != nil {
		return err
	}
	defer rows.Close()
	values := make([]driver.Value, len(rows.Columns()))
	for err = rows.Next(values); err == nil; err = rows.Next(values) {
		for i, value := range values {
			if !fill(targets[i], value) {
				return fmt.Errorf("column %d holds a %T, which does not fit a %T", i+1, value, targets[i])
			}
		}
		if row == nil {
			continue
		}
		if err := row(); err != nil {
			return err
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func fill(target any, value driver.Value) (ok bool) {
	switch t := target.(type) {
	case *int64:
		*t, ok = value.(int64)
	case *uint64:
		*t, ok = value.(uint64)
	case *bool:
		*t, ok = value.(bool)
	case *string:
		*t, ok = value.(string)
	case *[]byte:
		*t, ok = value.([]byte)
	case *int:
		n, isNumber := value.(int64)
		*t, ok = int(n), isNumber
	case **float64:
		*t = nil
		if f, isNumber := value.(float64); isNumber {
			*t, ok = &f, true
		}
	case *[]string:
		*t, ok = fillList[string](value)
	case *[]int:
		*t, ok = fillList[int](value)
	}
	return ok || value == nil
}

func fillList[T string | int](value driver.Value) ([]T, bool) {
	items, ok := value.([]any)
	list := make([]T, len(items))
	for i := range items {
		ok = fill(&list[i], items[i]) && ok
	}
	return list, ok
}

// appender takes the rows of a table. Writing DuckDB's vectors directly, through unsafe, stored 1.5 to 1.7 times
// as fast, and reading them so re-scored 1.1 times as fast: too little to depend on their layout.
type appender struct {
	*duckdb.Appender
	err error
}

// add takes a row. Its error shows when the table's rows end.
func (a *appender) add(values ...driver.Value) {
	for i, value := range values {
		values[i] = storable(value)
	}
	if a.err == nil {
		a.err = a.AppendRow(values...)
	}
}

// insert adds the rows that fill gives to a table.
func (e *engine) insert(table string, fill func(*appender) error) error {
	rows, err := duckdb.NewAppender(e.conn, "store", "raw", table)
	if err != nil {
		return err
	}
	a := appender{Appender: rows}
	err = fill(&a)
	return errors.Join(err, a.err, rows.Close())
}

// storable makes texts valid UTF-8, and a nil blob NULL.
func storable(value driver.Value) driver.Value {
	switch v := value.(type) {
	case string:
		if !utf8.ValidString(v) {
			return text(v)
		}
	case []string:
		list := make([]string, len(v))
		for i := range v {
			list[i] = text(v[i])
		}
		return list
	case []byte:
		if v == nil {
			return nil
		}
	case *float64:
		if v == nil {
			return nil
		}
		return *v
	}
	return value
}

// orNull makes an empty text NULL.
func orNull[T ~string](s T) driver.Value {
	if s == "" {
		return nil
	}
	return string(s)
}

// text is a string as it comes back from the store: each byte that is not UTF-8 is replaced, as JSON does it.
func text(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	return string([]rune(s))
}
