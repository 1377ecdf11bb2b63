package sqlout

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/duckdb/duckdb-go/v2"
)

// object is a JSON object that keeps its order.
type object struct {
	names  []string
	values []any
}

// plain turns what the driver gives for a column of some SQL type into
// nil, a bool, a string, a json.Number, a []any of such values, or an object.
func plain(value any, sqlType string) any {
	switch v := value.(type) {
	case nil, bool, string, json.Number:
		return v
	case int8, int16, int32, int64, uint8, uint16, uint32, uint64, *big.Int, duckdb.Decimal:
		return json.Number(fmt.Sprint(v))
	case float32:
		return number(float64(v), 32)
	case float64:
		return number(v, 64)
	case []byte:
		if sqlType == "UUID" && len(v) == len(duckdb.UUID{}) {
			return (*duckdb.UUID)(v).String()
		}
		return hex.EncodeToString(v)
	case time.Time:
		return moment(v, sqlType)
	case duckdb.Interval:
		return period(v)
	case duckdb.Union:
		return plain(v.Value, "")
	case []any:
		items := make([]any, len(v))
		for i := range v {
			items[i] = plain(v[i], strings.TrimSuffix(sqlType, "[]"))
		}
		return items
	case map[string]any:
		o := object{names: slices.Sorted(maps.Keys(v))}
		for _, name := range o.names {
			o.values = append(o.values, plain(v[name], ""))
		}
		return o
	case duckdb.OrderedMap:
		o := object{values: plain(v.Values(), "").([]any)}
		for _, key := range v.Keys() {
			name, ok := plain(key, "").(string)
			if !ok {
				name = string(appendJSON(nil, plain(key, "")))
			}
			o.names = append(o.names, name)
		}
		return o
	}
	return fmt.Sprint(value)
}

// number gives NaN and the infinities as text, because JSON has no such numbers.
func number(v float64, bits int) any {
	switch size := math.Abs(v); {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return fmt.Sprint(v)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return json.Number(strconv.FormatFloat(v, 'e', -1, bits))
	}
	return json.Number(strconv.FormatFloat(v, 'f', -1, bits))
}

func moment(t time.Time, sqlType string) string {
	switch sqlType {
	case "DATE":
		return t.Format(time.DateOnly)
	case "TIME":
		return t.Format("15:04:05.999999999")
	case "TIMETZ":
		return t.Format("15:04:05.999999999Z07:00")
	}
	return t.UTC().Format(time.RFC3339Nano)
}

// period gives an interval in the form of ISO 8601.
func period(i duckdb.Interval) string {
	text := "P"
	if i.Months != 0 {
		text += fmt.Sprintf("%dM", i.Months)
	}
	if i.Days != 0 {
		text += fmt.Sprintf("%dD", i.Days)
	}
	if i.Micros != 0 || text == "P" {
		text += "T" + strconv.FormatFloat(float64(i.Micros)/1e6, 'f', -1, 64) + "S"
	}
	return text
}

// appendJSON encodes a value that plain has returned.
func appendJSON(b []byte, value any) []byte {
	switch v := value.(type) {
	case json.Number:
		return append(b, v...)
	case []any:
		b = append(b, '[')
		for i, item := range v {
			if i > 0 {
				b = append(b, ", "...)
			}
			b = appendJSON(b, item)
		}
		return append(b, ']')
	case object:
		b = append(b, '{')
		for i, name := range v.names {
			if i > 0 {
				b = append(b, ", "...)
			}
			b = appendJSON(append(appendJSON(b, name), ": "...), v.values[i])
		}
		return append(b, '}')
	}
	encoded, _ := json.Marshal(value) // nil, a bool or a string
	return append(b, encoded...)
}
