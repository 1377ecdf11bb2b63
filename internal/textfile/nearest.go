package textfile

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the choice that a mistyped word most likely meant.
func Nearest(word string, choices []string) string {
	word = strings.ToLower(word[:min(len(word), 128)])
	best, bestCost := "", 0
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		cost := 4 * levenshtein.ComputeDistance(word, lower)
		if len(word) > 3 && strings.Contains(lower, word) { // a name without its prefix
			cost = cost / 16
		}
		if best == "" || cost < bestCost {
			best, bestCost = choice, cost
		}
	}
	return best
}
