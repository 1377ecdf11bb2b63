package term

import (
	"regexp"
	"strconv"
	"strings"
)

// formula matches text that a spreadsheet would run as a formula: at the start of a cell, or after a semicolon, which separates cells in some locales.
var formula = regexp.MustCompile(`(^|;)([\pZ"]*[=+\-@＝＋－＠])`)

// Cells makes each text a cell that a spreadsheet takes as text.
func Cells(texts ...string) []string {
	for i, text := range texts {
		texts[i] = Safe(text)
		if strings.ContainsAny(text, "=+-@＝＋－＠") {
			texts[i] = formula.ReplaceAllString(texts[i], "$1'$2")
		}
	}
	return texts
}

// NumberCell is empty for nil.
func NumberCell(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'f', -1, 64)
}
