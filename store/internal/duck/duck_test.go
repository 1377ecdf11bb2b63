package duck

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func openDB(t *testing.T) *DB {
	t.Helper()
	d, err := Open(map[string]string{"autoload_known_extensions": "false"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	return d
}

type sample struct {
	n     int64
	u     uint64
	b     bool
	f     *float64
	text  string
	blob  []byte
	texts []string
	ints  []int
	label string
}

// samples have NULLs and lists of several lengths, and strings on both sides of the inline length and past the arena.
func newSample(i int) sample {
	s := sample{n: int64(-i), u: 1<<63 + uint64(i), b: i%2 == 0, text: strings.Repeat("é\x00", i%9), texts: []string{}, ints: []int{}, label: fmt.Sprint("the label of ", i)}
	if i%3 > 0 {
		s.f, s.blob = new(float64(i)/3), []byte(strings.Repeat("\xff", i%2000))
	}
	for j := range i % 5 {
		s.texts, s.ints = append(s.texts, strings.Repeat("x", j*5)), append(s.ints, i*j)
	}
	return s
}

func TestRowsRoundTrip(t *testing.T) {
	const rows = 5000
	d := openDB(t)
	err := errors.Join(
		d.Exec(t.Context(), "CREATE TABLE t (n BIGINT, u UBIGINT, b BOOLEAN, f DOUBLE, t VARCHAR, y BLOB, ts VARCHAR[], ns BIGINT[], m MAP(VARCHAR, VARCHAR))"),
		d.Append("memory", "main", "t", func(a *Appender) error {
			for i := range rows {
				s := newSample(i)
				a.Int(s.n).Uint(s.u).Bool(s.b).Float(s.f).TextOrNull(s.text).Blob(s.blob).Texts(s.texts).Ints(s.ints).Map([]string{"a", "", "key", s.label})
			}
			return nil
		}))
	if err != nil {
		t.Fatal(err)
	}
	var got sample
	read := 0
	err = d.Each(t.Context(), "SELECT * REPLACE (m[?::VARCHAR] AS m) FROM t WHERE n <= ? AND 'b' IN (SELECT unnest(?))", []any{"key", int64(0), []string{"a", "b"}},
		[]any{&got.n, &got.u, &got.b, &got.f, &got.text, &got.blob, &got.texts, &got.ints, &got.label}, func() error {
			if want := newSample(read); !reflect.DeepEqual(got, want) {
				return fmt.Errorf("row %d: got %+v, want %+v", read, got, want)
			}
			read++
			return nil
		})
	if err != nil || read != rows {
		t.Errorf("%d rows: %v", read, err)
	}
}

func TestErrors(t *testing.T) {
	d := openDB(t)
	var text string
	for want, err := range map[string]error{
		"nowhere":      d.Exec(t.Context(), "FROM nowhere"),
		"elsewhere":    d.Exec(t.Context(), "FROM elsewhere WHERE ?", "x"),
		"absent":       d.Append("memory", "main", "absent", nil),
		"does not fit": d.Each(t.Context(), "SELECT 1", nil, []any{&text}, nil),
		"NOT NULL": errors.Join(d.Exec(t.Context(), "CREATE TABLE t (n BIGINT NOT NULL)"), d.Append("memory", "main", "t", func(a *Appender) error {
			a.Null()
			return nil
		})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := d.Exec(ctx, "SELECT 1"); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}
