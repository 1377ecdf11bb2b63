package selftest

var vehicleExamples = []Example{}
