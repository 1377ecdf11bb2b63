package selftest

var vehicleWitnesses = []Example{}
