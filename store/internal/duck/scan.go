package duck

import (
	"context"
	"fmt"
	"strings"

	"github.com/duckdb/duckdb-go/v2/mapping"
)

// Each runs a query, and for each row fills targets and calls row, which may be nil. NULL gives a
// zero value or an empty list. Whatever a target comes to point to is new, so it may be kept.
//
//	BIGINT   *int64, *int    VARCHAR    *string    BOOLEAN  *bool      VARCHAR[]  *[]string
//	UBIGINT  *uint64         BLOB       *[]byte    DOUBLE   **float64  BIGINT[]   *[]int
func (d *DB) Each(ctx context.Context, query string, args, targets []any, row func() error) error {
	result, err := d.run(ctx, query, args)
	defer mapping.DestroyResult(result)
	if err != nil {
		return err
	}
	if columns := int(mapping.ColumnCount(result)); columns != len(targets) {
		return fmt.Errorf("duck: %d targets for %d columns", len(targets), columns)
	}
	s := scanner{targets: targets, columns: make([]column, len(targets))}
	for err == nil {
		chunk := mapping.FetchChunk(*result)
		if chunk.Ptr == nil {
			break
		}
		err = s.scan(chunk, row)
		mapping.DestroyDataChunk(&chunk)
	}
	return err
}

type scanner struct {
	targets []any
	columns []column
	slab    []byte // blobs share allocations
}

type column struct {
	vector
	items vector // of a list
}

func (s *scanner) scan(chunk mapping.DataChunk, each func() error) error {
	for i := range s.columns {
		c := &s.columns[i]
		if *c = (column{vector: newVector(mapping.DataChunkGetVector(chunk, mapping.IdxT(i)))}); c.kind == mapping.TypeList {
			c.items = newVector(mapping.ListVectorGetChild(c.handle))
		}
		if !c.fits(s.targets[i]) {
			return fmt.Errorf("duck: column %d does not fit a %T", i+1, s.targets[i])
		}
	}
	for row := range int(mapping.DataChunkGetSize(chunk)) {
		for i, target := range s.targets {
			s.fill(target, &s.columns[i], row)
		}
		if each != nil {
			if err := each(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *column) fits(target any) bool {
	switch target.(type) {
	case *int64, *int:
		return c.kind == mapping.TypeBigInt
	case *uint64:
		return c.kind == mapping.TypeUBigInt
	case *bool:
		return c.kind == mapping.TypeBoolean
	case **float64:
		return c.kind == mapping.TypeDouble
	case *string:
		return c.kind == mapping.TypeVarchar
	case *[]byte:
		return c.kind == mapping.TypeBlob
	case *[]string:
		return c.items.kind == mapping.TypeVarchar
	case *[]int:
		return c.items.kind == mapping.TypeBigInt
	}
	return false
}

func value[T any](v *vector, row int) (value T) {
	if v.null(row) {
		return value
	}
	return *slot[T](v.data, row)
}

func (v *vector) borrow(row int) string {
	if v.null(row) {
		return ""
	}
	return slot[stringSlot](v.data, row).borrow()
}

func (s *scanner) fill(target any, c *column, row int) {
	switch t := target.(type) {
	case *int64:
		*t = value[int64](&c.vector, row)
	case *int:
		*t = int(value[int64](&c.vector, row))
	case *uint64:
		*t = value[uint64](&c.vector, row)
	case *bool:
		*t = value[bool](&c.vector, row)
	case *string:
		if text := c.borrow(row); text != *t { // most rows repeat the one before
			*t = strings.Clone(text)
		}
	case *[]byte:
		if *t = nil; !c.null(row) {
			*t = s.keep(c.borrow(row))
		}
	case **float64:
		if *t = nil; !c.null(row) {
			*t = new(value[float64](&c.vector, row))
		}
	case *[]string:
		list := value[listSlot](&c.vector, row)
		*t = make([]string, list.length)
		for i := range *t {
			(*t)[i] = strings.Clone(c.items.borrow(int(list.offset) + i))
		}
	case *[]int:
		list := value[listSlot](&c.vector, row)
		*t = make([]int, list.length)
		for i := range *t {
			(*t)[i] = int(value[int64](&c.items, int(list.offset)+i))
		}
	}
}

func (s *scanner) keep(data string) []byte {
	const size = 32 << 10
	if s.slab == nil || len(data) > len(s.slab) {
		s.slab = make([]byte, max(size, len(data)))
	}
	n := copy(s.slab, data)
	kept := s.slab[:n:n]
	s.slab = s.slab[n:]
	return kept
}
