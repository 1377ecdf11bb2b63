package oui

import (
	"maps"
	"testing"
)

const sample = "OUI/MA-L    Organization\r\n00-00-01   (hex)\t\tFirst Maker\r\n000001     (base 16)\t\tFirst Maker\r\n\t\t\t\tA Street\r\n" +
	"# comment\n00:00:0A\tSecond\tSecond Maker, Inc\n00:00:0B\tThird\n00:1B:C5:00:00/36\tSmall\tA part of a block\n"

func TestBothFormsOfTheListAreRead(t *testing.T) {
	if got, want := parse(sample), map[string]string{"00:00:01": "First Maker", "00:00:0a": "Second Maker, Inc", "00:00:0b": "Third"}; !maps.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		for prefix := range parse(text) {
			if len(prefix) != len("00:00:00") {
				t.Errorf("%q is no prefix", prefix)
			}
		}
	})
}
