package selftest

var chargerExamples = []Example{}
