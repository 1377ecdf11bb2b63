package hal

// End is the end of the charging cable that the tester plays.
type End string

// The two ends.
const (
	Vehicle End = "vehicle"
	Charger End = "charger"
)
