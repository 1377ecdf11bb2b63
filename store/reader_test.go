package store

import "testing"

func TestAnUnusedCachedReaderLetsAWriterIn(t *testing.T) {
	s, err := Open(t.Context(), t.TempDir(), nil)
	if err != nil {
		t.Fatal(err)
	}
	var open readerPool
	defer open.endAll()
	counter := func() (n int64) {
		err := s.readCached(t.Context(), &open, func(c *session) error {
			return c.each("SELECT counter FROM raw.meta", nil, []any{&n}, func() error { return nil })
		})
		if err != nil {
			t.Fatal(err)
		}
		return n
	}
	before := counter()
	if err := s.write(t.Context(), func(c *session) error { c.next(); return nil }); err != nil {
		t.Fatal(err)
	}
	if after := counter(); after != before+1 {
		t.Errorf("the counter read %d before the write and %d after", before, after)
	}
}
