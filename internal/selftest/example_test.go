package selftest

import (
	"slices"
	"testing"
)

func examples() []Example {
	return slices.Concat(Witnesses(), chargerExamples, vehicleExamples, contractExamples)
}

func TestExamplesGetBothTheirVerdicts(t *testing.T) {
	for _, x := range examples() {
		t.Run(x.Case+"/"+x.Fault, func(t *testing.T) {
			t.Parallel()
			mismatch, err := x.check(t.Context())
			if err != nil || mismatch != "" {
				t.Error(mismatch, err)
			}
		})
	}
}
