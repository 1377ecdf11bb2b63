package selftest

var vehicleFaults = map[string]string{}
