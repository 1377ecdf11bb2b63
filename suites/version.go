package suites

// Version stamps every verdict. It is a digest of the code that decides verdicts, so it changes whenever
// a rule or limit does. A test keeps it true, and "make generate" renews it.
const Version = "1.b43256615eb8"
