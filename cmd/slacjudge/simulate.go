package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal/sockets"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/bench/peer"
	"github.com/slacjudge/slacjudge/internal/pki"
)

func init() { commands = append(commands, (*app).simulateCommand) }

type simulateFlags struct {
	profileFlags
	iface, fault                  string
	certificate, key, trustAnchor string
	pki                           string
	stdioPilot                    bool
	seed                          uint64
}

func (a *app) simulateCommand() *cobra.Command {
	var f simulateFlags
	cmd := &cobra.Command{
		Use:   "simulate secc|evcc --interface NAME",
		Short: "Run a reference charger or vehicle in real time, as a peer for your own stack",
		Long: `Run the reference charger (secc) or vehicle (evcc) in real time on an interface, until Ctrl-C.
Where no modem answers, as on a veth pair, it plays the modems of both ends.
Without --stdio-pilot, the cable counts as plugged in, and the charger is plugged in anew when a vehicle asks in vain for a second.
As the command of a run, it follows that run's profile. It carries a V2G session if the interface has a link-local address,
and the charger authorises every vehicle. Nothing is judged or stored.`,
		Example: `  slacjudge simulate secc --interface veth0
  slacjudge simulate evcc --interface eth1 --fault silent-match-req
  slacjudge run --sut secc --stdio-pilot -- slacjudge simulate secc --interface {interface} --stdio-pilot`,
		Args:      cobra.ExactArgs(1),
		ValidArgs: []string{"secc", "evcc"},
		RunE: func(cmd *cobra.Command, args []string) error {
			outliveReader()
			if !cmd.Flags().Changed("seed") {
				f.seed = rand.Uint64()
			}
			config, err := f.config(a, args[0])
			if err != nil {
				return err
			}
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // many may run at once, and one thread wakes more cheaply
			return peer.Run(cmd.Context(), config)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.iface, "interface", "i", "", "`name` of the Ethernet interface: one end of a veth pair, or that of a modem")
	flags.StringVar(&f.fault, "fault", "", "give the device a fault, by `name` (see faults)")
	flags.BoolVar(&f.stdioPilot, "stdio-pilot", false, "carry the pilot as JSON lines on standard input and output")
	f.add(cmd)
	flags.Uint64Var(&f.seed, "seed", 0, "seed of the device's keys, RunIDs and jitter (default: random)")
	flags.StringVar(&f.certificate, "certificate", "", "PEM `file` with the charger's chain, for TLS")
	flags.StringVar(&f.key, "key", "", "PEM `file` with its key")
	flags.StringVar(&f.trustAnchor, "trust-anchor", "", "PEM `file` with the root that the vehicle trusts, for TLS")
	flags.StringVar(&f.pki, "pki", "", "`folder` with the files of init --pki, for TLS and Plug and Charge")
	cmd.MarkFlagsRequiredTogether("certificate", "key")
	cmd.MarkFlagsMutuallyExclusive("pki", "certificate")
	cmd.MarkFlagsMutuallyExclusive("pki", "trust-anchor")
	return cmd
}

func (f *simulateFlags) config(a *app, kind string) (c peer.Config, err error) {
	start := time.Now()
	c = peer.Config{Interface: f.iface, Fault: f.fault, Seed: f.seed,
		Notify: func(text string) { a.notef("%9.3f %s", time.Since(start).Seconds(), text) }}
	c.Kind, err = parseSUT(kind)
	switch {
	case err != nil:
		return c, fmt.Errorf("simulate takes secc (a charger) or evcc (a vehicle), not %q", kind)
	case f.iface == "":
		return c, errors.New("say where the device is to run, with --interface")
	case f.stdioPilot:
		c.PilotIn, c.PilotOut = a.stdin, a.stdout
	}
	if err := bench.CheckFault(c.Kind, f.fault); err != nil {
		return c, err
	}
	settings, underTest := os.LookupEnv(bench.SettingsVariable)
	if f.path == "" { // as the device of a run, it is what that run's profile declares
		f.set = append(strings.Fields(settings), f.set...)
	}
	c.Replug = !underTest
	c.Profile, err = f.load()
	if err != nil {
		return c, err
	}
	if f.pki != "" {
		err := loadPKI(&c, pki.In(f.pki))
		return c, err
	}
	c.Credentials, err = sockets.LoadCredentials(f.certificate, f.key, f.trustAnchor)
	return c, err
}

// loadPKI reads those files of a PKI that the device's role needs.
func loadPKI(c *peer.Config, files pki.Files) (err error) {
	if c.Kind == event.SECC {
		c.ContractRoots, err = pki.LoadRoots("contract root", files.ContractRoot)
		files.Root = ""
	} else {
		c.Contract, err = pki.LoadContract(files.Contract, files.ContractKey)
		files.Certificate = ""
	}
	if err == nil {
		c.Credentials, err = sockets.LoadCredentials(files.Certificate, files.Key, files.Root)
	}
	return err
}
