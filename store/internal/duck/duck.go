// Package duck moves rows in and out of DuckDB a vector at a time, through the driver's
// bindings of the C API. database/sql boxes every value and calls C for every string,
// which costs several times what DuckDB itself does with a row.
package duck

import (
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/duckdb/duckdb-go/v2/mapping"
)

// DB is an instance of DuckDB without a file of its own, with its one connection. It is not safe for concurrent use.
type DB struct {
	db   mapping.Database
	conn mapping.Connection

	arena []byte // for the Appender
}

// Open starts an instance.
func Open(settings map[string]string) (*DB, error) {
	var config mapping.Config
	if mapping.CreateConfig(&config) == mapping.StateError {
		return nil, errors.New("cannot configure DuckDB")
	}
	defer mapping.DestroyConfig(&config)
	for name, value := range settings {
		if mapping.SetConfig(config, name, value) == mapping.StateError {
			return nil, fmt.Errorf("DuckDB refuses the setting %s=%s", name, value)
		}
	}
	d, failure := new(DB), "cannot connect to DuckDB"
	var db mapping.Database // C may not be given a pointer into d, which holds Go pointers
	var conn mapping.Connection
	if mapping.OpenExt("", &db, config, &failure) == mapping.StateError || mapping.Connect(db, &conn) == mapping.StateError {
		mapping.Close(&db)
		return nil, errors.New(failure)
	}
	d.db, d.conn = db, conn
	return d, nil
}

// Close ends the instance, and rolls back what it has not committed.
func (d *DB) Close() {
	mapping.Disconnect(&d.conn)
	mapping.Close(&d.db)
}

// Exec runs a statement, or several if there are no arguments. An argument is an int64, a string or a []string.
func (d *DB) Exec(ctx context.Context, query string, args ...any) error {
	result, err := d.run(ctx, query, args)
	mapping.DestroyResult(result)
	return err
}

// run returns a result that must be destroyed, even with an error.
func (d *DB) run(ctx context.Context, query string, args []any) (*mapping.Result, error) {
	result := new(mapping.Result)
	if err := ctx.Err(); err != nil {
		return result, err
	}
	interrupted := make(chan struct{})
	unhook := context.AfterFunc(ctx, func() {
		mapping.Interrupt(d.conn)
		close(interrupted)
	})
	defer func() {
		if !unhook() {
			<-interrupted // it must not reach a later statement, or a closed connection
		}
	}()

	var state mapping.State
	if len(args) == 0 {
		state = mapping.Query(d.conn, query, result)
	} else {
		var statement mapping.PreparedStatement
		defer mapping.DestroyPrepare(&statement)
		if mapping.Prepare(d.conn, query, &statement) == mapping.StateError {
			return result, errors.New(mapping.PrepareError(statement))
		}
		for i, arg := range args {
			v := newValue(arg)
			mapping.BindValue(statement, mapping.IdxT(i+1), v) // executing reports what is unbound
			mapping.DestroyValue(&v)
		}
		state = mapping.ExecutePrepared(statement, result)
	}
	if state == mapping.StateError {
		return result, errors.Join(ctx.Err(), errors.New(mapping.ResultError(result)))
	}
	return result, nil
}

func newValue(arg any) mapping.Value {
	switch v := arg.(type) {
	case int64:
		return mapping.CreateInt64(v)
	case string:
		v = Text(v)
		return mapping.CreateVarcharLength(v, mapping.IdxT(len(v)))
	case []string:
		kind, items := mapping.CreateLogicalType(mapping.TypeVarchar), make([]mapping.Value, len(v))
		defer mapping.DestroyLogicalType(&kind)
		for i := range v {
			items[i] = newValue(v[i])
		}
		list := mapping.CreateListValue(kind, items)
		for i := range items {
			mapping.DestroyValue(&items[i])
		}
		return list
	}
	panic(fmt.Sprintf("duck: cannot bind a %T", arg))
}

// Text is a string as a VARCHAR holds it: each byte that is not UTF-8 is replaced, as JSON does it.
func Text(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	return string([]rune(s))
}
