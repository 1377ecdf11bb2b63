package duck

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"github.com/duckdb/duckdb-go/v2/mapping"
)

// arenaSize is the room for a chunk's long strings. Those that do not fit cost a call to C each.
const arenaSize = 1 << 20

// Appender takes the values of rows, column by column; a row ends with its last column.
// It panics on a value of the wrong type, which is a bug in the caller.
type Appender struct {
	handle   mapping.Appender
	chunk    mapping.DataChunk
	columns  []pending
	capacity int
	row, at  int
	arena    []byte // pinned, so that the chunk may point into it
	err      error
}

// pending is a column, with the items of its lists, which are written when their number is known.
type pending struct {
	vector
	texts   []string // of a VARCHAR[]; of a MAP, keys and values in turn
	numbers []int
}

// Append adds the rows that fill gives to a table.
func (d *DB) Append(catalog, schema, table string, fill func(*Appender) error) error {
	var handle mapping.Appender
	defer mapping.AppenderDestroy(&handle)
	if mapping.AppenderCreateExt(d.conn, catalog, schema, table, &handle) == mapping.StateError {
		return errors.New(mapping.AppenderError(handle))
	}
	types := make([]mapping.LogicalType, mapping.AppenderColumnCount(handle))
	for i := range types {
		types[i] = mapping.AppenderColumnType(handle, mapping.IdxT(i))
		defer mapping.DestroyLogicalType(&types[i])
	}
	if d.arena == nil {
		d.arena = make([]byte, arenaSize)
	}
	var pin runtime.Pinner
	pin.Pin(&d.arena[0])
	defer pin.Unpin()
	chunk := mapping.CreateDataChunk(types)
	defer mapping.DestroyDataChunk(&chunk)

	a := &Appender{handle: handle, chunk: chunk, columns: make([]pending, len(types)), capacity: int(mapping.VectorSize()), arena: d.arena}
	a.reset()
	if err := fill(a); err != nil {
		return err
	}
	if a.at != 0 {
		panic("duck: the last row of " + table + " is incomplete")
	}
	a.flush()
	a.check(mapping.AppenderClose(handle))
	return a.err
}

func (a *Appender) check(state mapping.State) {
	if state == mapping.StateError && a.err == nil {
		a.err = errors.New(mapping.AppenderError(a.handle))
	}
}

func (a *Appender) reset() {
	mapping.DataChunkReset(a.chunk)
	mapping.DataChunkSetSize(a.chunk, mapping.IdxT(a.capacity))
	for i := range a.columns {
		c := &a.columns[i]
		*c = pending{newVector(mapping.DataChunkGetVector(a.chunk, mapping.IdxT(i))), c.texts[:0], c.numbers[:0]}
	}
	a.row, a.arena = 0, a.arena[:0]
}

func (a *Appender) flush() {
	if a.row > 0 && a.err == nil {
		for i := range a.columns {
			a.writeItems(&a.columns[i])
		}
		mapping.DataChunkSetSize(a.chunk, mapping.IdxT(a.row))
		a.check(mapping.AppendDataChunk(a.handle, a.chunk)) // which copies
	}
	a.reset()
}

func (a *Appender) writeItems(c *pending) {
	count := len(c.texts) + len(c.numbers)
	if count == 0 {
		return
	}
	if c.kind == mapping.TypeMap {
		count /= 2
	}
	if mapping.ListVectorReserve(c.handle, mapping.IdxT(count)) == mapping.StateError {
		a.err = errors.New("out of memory for a list")
		return
	}
	mapping.ListVectorSetSize(c.handle, mapping.IdxT(count))
	child := mapping.ListVectorGetChild(c.handle)
	var into []vector
	if c.kind == mapping.TypeMap {
		into = []vector{newVector(mapping.StructVectorGetChild(child, 0)), newVector(mapping.StructVectorGetChild(child, 1))}
	} else {
		into = []vector{newVector(child)}
	}
	for i, text := range c.texts {
		a.put(into[i%len(into)].of(mapping.TypeVarchar), i/len(into), Text(text))
	}
	for i, n := range c.numbers {
		*slot[int64](into[0].of(mapping.TypeBigInt).data, i) = int64(n)
	}
}

func (v *vector) of(kind mapping.Type) *vector {
	if v.kind != kind {
		wrongType(kind, v.kind)
	}
	return v
}

func wrongType(value, column mapping.Type) {
	panic(fmt.Sprintf("duck: a value of type %d for a column of type %d", value, column))
}

// done moves on to the next column.
func (a *Appender) done() *Appender {
	if a.at++; a.at == len(a.columns) {
		a.endRow()
	}
	return a
}

func (a *Appender) endRow() {
	a.at = 0
	if a.row++; a.row == a.capacity {
		a.flush()
	}
}

func set[T any](a *Appender, kind mapping.Type, value T) *Appender {
	*slot[T](a.columns[a.at].of(kind).data, a.row) = value
	return a.done()
}

func (a *Appender) put(v *vector, row int, s string) {
	to := slot[stringSlot](v.data, row)
	switch used := len(a.arena); {
	case len(s) <= inlineLength:
		*to = stringSlot{length: uint32(len(s))}
		copy(to.inline()[:], s)
	case len(s) <= cap(a.arena)-used:
		a.arena = append(a.arena, s...)
		*to = stringSlot{uint32(len(s)), [4]byte(a.arena[used:]), uintptr(unsafe.Pointer(&a.arena[used]))}
	default:
		mapping.VectorAssignStringElement(v.handle, mapping.IdxT(row), s)
	}
}

// Null gives NULL.
func (a *Appender) Null() *Appender {
	a.columns[a.at].setNull(a.row)
	return a.done()
}

// Int gives a BIGINT.
func (a *Appender) Int(n int64) *Appender { return set(a, mapping.TypeBigInt, n) }

// Uint gives a UBIGINT.
func (a *Appender) Uint(n uint64) *Appender { return set(a, mapping.TypeUBigInt, n) }

// Bool gives a BOOLEAN.
func (a *Appender) Bool(b bool) *Appender { return set(a, mapping.TypeBoolean, b) }

// Float gives a DOUBLE, or NULL for nil.
func (a *Appender) Float(f *float64) *Appender {
	if f == nil {
		return a.Null()
	}
	return set(a, mapping.TypeDouble, *f)
}

// Text gives a VARCHAR.
func (a *Appender) Text(s string) *Appender {
	a.put(a.columns[a.at].of(mapping.TypeVarchar), a.row, Text(s))
	return a.done()
}

// TextOrNull gives a VARCHAR, or NULL for the empty string.
func (a *Appender) TextOrNull(s string) *Appender {
	if s == "" {
		return a.Null()
	}
	return a.Text(s)
}

// Blob gives a BLOB, or NULL for nil.
func (a *Appender) Blob(b []byte) *Appender {
	if b == nil {
		return a.Null()
	}
	a.put(a.columns[a.at].of(mapping.TypeBlob), a.row, unsafe.String(unsafe.SliceData(b), len(b)))
	return a.done()
}

// Texts gives a VARCHAR[].
func (a *Appender) Texts(list []string) *Appender {
	c := &a.columns[a.at]
	c.texts = append(c.texts, list...)
	return set(a, mapping.TypeList, listSlot{uint64(len(c.texts) - len(list)), uint64(len(list))})
}

// Ints gives a BIGINT[].
func (a *Appender) Ints(list []int) *Appender {
	c := &a.columns[a.at]
	c.numbers = append(c.numbers, list...)
	return set(a, mapping.TypeList, listSlot{uint64(len(c.numbers) - len(list)), uint64(len(list))})
}

// Map gives a MAP(VARCHAR, VARCHAR) from distinct keys, each followed by its value.
func (a *Appender) Map(pairs []string) *Appender {
	c := &a.columns[a.at]
	c.texts = append(c.texts, pairs...)
	return set(a, mapping.TypeMap, listSlot{uint64(len(c.texts)-len(pairs)) / 2, uint64(len(pairs)) / 2})
}
