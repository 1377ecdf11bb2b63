// Package sqlout prints the result of a query, as a table, as JSON or as CSV.
package sqlout

import (
	"bufio"
	"bytes"
	"database/sql"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/slacjudge/slacjudge/internal/output/term"
)

const (
	// inMemory is how much of a result is kept in memory. The rest goes to a private temporary file.
	inMemory = 16 << 20
	// widest is the most that one long value pads the others in its column to.
	widest = 80
)

// Result holds a query's rows until they are printed, so that a slow reader of the output does not hold the store.
type Result struct {
	JSON, CSV bool

	names   []string
	widths  []int
	numeric []bool
	rows    int
	recent  bytes.Buffer // a line a row: a JSON object, a CSV record, or cells with a tab after each
	earlier *os.File
}

// Collect reads all rows.
func (r *Result) Collect(rows *sql.Rows) error {
	types, err := rows.ColumnTypes()
	if err != nil {
		return err
	}
	values, targets := make([]any, len(types)), make([]any, len(types))
	for i, t := range types {
		name := t.Name()
		for n := 1; slices.Contains(r.names, name); n++ { // a JSON object keeps only one value of a name
			name = fmt.Sprintf("%s_%d", t.Name(), n)
		}
		r.names, r.widths = append(r.names, name), append(r.widths, utf8.RuneCountInString(term.Safe(name)))
		r.numeric, targets[i] = append(r.numeric, false), &values[i]
	}
	for ; rows.Next(); r.rows++ {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		for i, t := range types {
			values[i] = plain(values[i], t.DatabaseTypeName())
		}
		if err := r.add(values); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (r *Result) add(values []any) (err error) {
	line := r.recent.AvailableBuffer()
	switch {
	case r.JSON:
		line = appendJSON(line, object{r.names, values})
	case r.CSV:
		line = append(line, csvRecord(values)...)
	default:
		for i, value := range values {
			cell := cellText(value)
			_, isNumber := value.(json.Number)
			r.widths[i], r.numeric[i] = max(r.widths[i], min(widest, utf8.RuneCountInString(cell))), r.numeric[i] || isNumber
			line = append(append(line, cell...), '\t')
		}
	}
	r.recent.Write(append(line, '\n'))
	if r.recent.Len() < inMemory {
		return nil
	}
	if r.earlier == nil {
		if r.earlier, err = os.CreateTemp("", "slacjudge-sql-"); err != nil {
			return err
		}
		_ = os.Remove(r.earlier.Name()) // where the system allows it, so that not even a kill leaves the file
	}
	_, err = r.recent.WriteTo(r.earlier)
	return err
}

// csvRecord gives one line, since term.Cells escapes line ends. NULL is an empty cell.
func csvRecord[T any](values []T) string {
	cells := make([]string, len(values))
	for i, value := range values {
		switch v := any(value).(type) {
		case nil:
		case json.Number:
			cells[i] = v.String()
		default:
			cells[i] = term.Cells(cellText(v))[0]
		}
	}
	var line strings.Builder
	_ = csv.NewWriter(&line).WriteAll([][]string{cells}) // a Builder never fails
	return strings.TrimSuffix(line.String(), "\n")
}

func cellText(value any) string {
	switch v := value.(type) {
	case nil:
		return "NULL"
	case string:
		return term.Safe(v)
	}
	return term.Safe(string(appendJSON(nil, value)))
}

// Print writes the result, once.
func (r *Result) Print(w io.Writer) error {
	var all io.Reader = &r.recent
	if r.earlier != nil {
		if _, err := r.earlier.Seek(0, io.SeekStart); err != nil {
			return err
		}
		all = io.MultiReader(r.earlier, all)
	}
	in, out := bufio.NewReader(all), bufio.NewWriter(w)
	switch {
	case r.JSON:
		fmt.Fprint(out, "[")
	case r.CSV:
		fmt.Fprintln(out, csvRecord(r.names))
	default:
		r.printHeading(out)
	}
	for row := range r.rows {
		line, err := in.ReadString('\n')
		if err != nil {
			return err
		}
		line = line[:len(line)-1]
		switch {
		case r.CSV:
			fmt.Fprintln(out, line)
		case !r.JSON:
			r.printRow(out, strings.Split(line, "\t"))
		case row < r.rows-1:
			fmt.Fprint(out, "\n  ", line, ",")
		default:
			fmt.Fprint(out, "\n  ", line, "\n")
		}
	}
	if r.JSON {
		fmt.Fprintln(out, "]")
	}
	return out.Flush()
}

func (r *Result) printHeading(w io.Writer) {
	names, rules := make([]string, len(r.names)), make([]string, len(r.names))
	for i, name := range r.names {
		names[i], rules[i] = term.Safe(name), strings.Repeat("-", r.widths[i])
	}
	r.printRow(w, names)
	r.printRow(w, rules)
}

func (r *Result) printRow(w io.Writer, cells []string) {
	for i, width := range r.widths {
		switch {
		case r.numeric[i]:
			cells[i] = fmt.Sprintf("%*s", width, cells[i])
		case i < len(r.widths)-1:
			cells[i] = fmt.Sprintf("%-*s", width, cells[i])
		}
	}
	fmt.Fprintln(w, strings.Join(cells[:len(r.widths)], "  "))
}

// Close removes the temporary file, if there is one.
func (r *Result) Close() {
	if r.earlier != nil {
		_ = errors.Join(r.earlier.Close(), os.Remove(r.earlier.Name()))
	}
}
