version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, misspell, revive, unconvert]
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    misspell:
      mode: restricted
    depguard:
      # What each folder may import of ours. internal/ether and internal/textfile import nothing of ours, and are open to those that read frames or text.
      rules:
        wire:
          files: ["${config-path}/wire/**", "!$test"]
          list-mode: lax
          allow: [github.com/slacjudge/slacjudge/internal/ether, github.com/slacjudge/slacjudge/wire]
          deny: &ours [{pkg: github.com/slacjudge/slacjudge, desc: see the layout in docs/architecture.md}]
        bus:
          files: ["${config-path}/bus/**", "!$test"]
          list-mode: lax
          allow: [github.com/slacjudge/slacjudge/bus, github.com/slacjudge/slacjudge/internal/textfile, github.com/slacjudge/slacjudge/wire]
          deny: *ours
        event:
          files: ["${config-path}/bus/event/**", "${config-path}/judge/*.go", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/nats-io, desc: the vocabulary and the judge know no bus}]
        hal:
          files: ["${config-path}/hal/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/slacjudge/slacjudge/hal
            - github.com/slacjudge/slacjudge/internal/ether
            - github.com/slacjudge/slacjudge/internal/pki
            - github.com/slacjudge/slacjudge/wire
          deny: *ours
        capture:
          files: ["${config-path}/capture/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/slacjudge/slacjudge/bus
            - github.com/slacjudge/slacjudge/capture
            - github.com/slacjudge/slacjudge/hal
            - github.com/slacjudge/slacjudge/internal/ether
            - github.com/slacjudge/slacjudge/internal/eventlog
            - github.com/slacjudge/slacjudge/internal/textfile
            - github.com/slacjudge/slacjudge/internal/unpack
            - github.com/slacjudge/slacjudge/wire
          deny: *ours
        stimulus:
          files: ["${config-path}/stimulus/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/slacjudge/slacjudge/bus
            - github.com/slacjudge/slacjudge/hal
            - github.com/slacjudge/slacjudge/stimulus
            - github.com/slacjudge/slacjudge/wire
          deny: *ours
        judge:
          files: ["${config-path}/judge/*.go", "!$test"]
          list-mode: lax
          allow: [github.com/slacjudge/slacjudge/bus/event, github.com/slacjudge/slacjudge/wire]
          deny: *ours
        judge-service:
          files: ["${config-path}/judge/service/**", "!$test"]
          list-mode: lax
          allow: [github.com/slacjudge/slacjudge/bus, github.com/slacjudge/slacjudge/judge, github.com/slacjudge/slacjudge/wire]
          deny: *ours
        suites:
          files: ["${config-path}/suites/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/slacjudge/slacjudge/bus/event
            - github.com/slacjudge/slacjudge/internal/ether
            - github.com/slacjudge/slacjudge/internal/textfile
            - github.com/slacjudge/slacjudge/judge
            - github.com/slacjudge/slacjudge/stimulus
            - github.com/slacjudge/slacjudge/suites
            - github.com/slacjudge/slacjudge/wire
          deny: *ours
        store:
          files: ["${config-path}/store/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/slacjudge/slacjudge/bus
            - github.com/slacjudge/slacjudge/judge
            - github.com/slacjudge/slacjudge/store
            - github.com/slacjudge/slacjudge/wire
          deny: *ours
        reference-devices:
          files: ["${config-path}/internal/sim/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/slacjudge/slacjudge/hal
            - github.com/slacjudge/slacjudge/internal/pki
            - github.com/slacjudge/slacjudge/internal/sim
            - github.com/slacjudge/slacjudge/wire
          deny: *ours
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
