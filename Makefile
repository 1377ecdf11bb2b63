# The release is the latest tag, or else a version made of the commit's date and hash.
VERSION := $(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null || \
	echo "v0.0.0-$$(TZ=UTC git log -1 --format=%cd --date=format-local:%Y%m%d%H%M%S)-$$(git describe --always --abbrev=12 --dirty=+dirty --exclude '*')")
LINT_VERSION := 2.15.0
FUZZTIME ?= 2m

BUILD = go build -ldflags '-s -w -X github.com/slacjudge/slacjudge/internal/version.release=$(VERSION)' $(BUILDFLAGS)
# The prefix of Debian's cross compiler for arm64.
CROSS := aarch64-linux-gnu

.PHONY: build test lint generate bench fuzz crash dist dist-arm64 test-arm64 clean

build:
	$(BUILD) -o bin/slacjudge ./cmd/slacjudge

# The packages that run in real time go last and one at a time, so that other tests cannot make their stimulus late.
REALTIME := /(cmd|hal)/|/internal/bench$$

test:
	go test $$(go list ./... | grep -vE '$(REALTIME)')
	go test -p 1 $$(go list ./... | grep -E '$(REALTIME)')

lint:
	go vet ./...
	@if golangci-lint version 2>/dev/null | grep -qF ' $(LINT_VERSION) '; then set -x; golangci-lint run; \
	else set -x; go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINT_VERSION) run; fi

# Renews docs/suite.md and the suite's version.
generate:
	SLACJUDGE_GENERATE=1 go test -count=1 -run '^TestGenerated' ./suites/...

bench:
	go run ./internal/benchmark
	go test -p 1 -run '^$$' -bench . -benchtime 1x ./cmd/slacjudge ./hal/afpacket

crash:
	go test -count=1 -timeout 1h -run KillNine ./cmd/slacjudge -crash.rounds 200

# Runs every fuzz target for FUZZTIME.
fuzz:
	@grep -rEo --include='*_test.go' '^func Fuzz\w+' . | sed 's/func //' | sort | while IFS=: read -r file target; do \
		go test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 20x "$$(dirname $$file)" || exit 1; done

# Packs the program for this machine, and for arm64 where the cross compiler is installed.
dist dist-arm64: BUILDFLAGS = -trimpath
dist: build
	packaging/dist.sh '$(VERSION)' bin/slacjudge
	@if [ "$$(go env GOOS GOARCH | xargs)" = 'linux arm64' ]; then :; \
	elif command -v $(CROSS)-g++ >/dev/null; then $(MAKE) --no-print-directory -o build dist-arm64; \
	else echo 'no arm64 packages: those take $(CROSS)-g++ (package g++-aarch64-linux-gnu)' >&2; fi

dist-arm64: ARM64 = CGO_ENABLED=1 GOOS=linux GOARCH=arm64 CC=$(CROSS)-gcc CXX=$(CROSS)-g++
dist-arm64: build
	@command -v $(CROSS)-g++ >/dev/null || { echo 'an arm64 build takes $(CROSS)-g++ (package g++-aarch64-linux-gnu)' >&2; exit 1; }
	$(ARM64) $(BUILD) -o bin/slacjudge-arm64 ./cmd/slacjudge
	$(ARM64) packaging/dist.sh '$(VERSION)' bin/slacjudge-arm64

# Runs the arm64 tarball's program under QEMU, and compares its results with this machine's.
test-arm64: dist-arm64
	packaging/test-arm64.sh 'dist/slacjudge-$(VERSION:v%=%)-linux-arm64.tar.gz' /usr/$(CROSS)

clean:
	rm -rf bin dist
