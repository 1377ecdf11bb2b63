package duck

import (
	"unsafe"

	"github.com/duckdb/duckdb-go/v2/mapping"
)

// The layouts of duckdb_string_t and duckdb_list_entry, which are part of DuckDB's stable C API.
type (
	// A string of up to inlineLength bytes starts at prefix and runs on over pointer.
	stringSlot struct {
		length  uint32
		prefix  [4]byte
		pointer uintptr
	}
	listSlot struct{ offset, length uint64 }
)

const inlineLength = 12

func (s *stringSlot) inline() *[inlineLength]byte {
	return (*[inlineLength]byte)(unsafe.Pointer(&s.prefix))
}

// borrow returns the string without copying it. It is valid as long as its vector.
func (s *stringSlot) borrow() string {
	if s.length <= inlineLength {
		return unsafe.String(&s.inline()[0], s.length)
	}
	return unsafe.String(*(**byte)(unsafe.Pointer(&s.pointer)), s.length)
}

// vector is the memory of one column of a chunk.
type vector struct {
	handle   mapping.Vector
	kind     mapping.Type
	data     unsafe.Pointer
	validity unsafe.Pointer // a bit for each row, clear for NULL; nil if there is none
}

func newVector(handle mapping.Vector) vector {
	logical := mapping.VectorGetColumnType(handle)
	defer mapping.DestroyLogicalType(&logical)
	return vector{handle, mapping.GetTypeId(logical), mapping.VectorGetData(handle), mapping.VectorGetValidity(handle)}
}

// slot points to a row's value, which the caller knows to be a T.
func slot[T any](data unsafe.Pointer, row int) *T {
	var value T
	return (*T)(unsafe.Add(data, uintptr(row)*unsafe.Sizeof(value)))
}

func (v *vector) null(row int) bool {
	return v.validity != nil && *slot[uint64](v.validity, row/64)&(1<<(row%64)) == 0
}

func (v *vector) setNull(row int) {
	if v.validity == nil {
		mapping.VectorEnsureValidityWritable(v.handle)
		v.validity = mapping.VectorGetValidity(v.handle)
	}
	*slot[uint64](v.validity, row/64) &^= 1 << (row % 64)
}
