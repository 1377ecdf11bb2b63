package main

import (
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/sim/device"
)

func init() { commands = append(commands, (*app).faultsCommand) }

func (a *app) faultsCommand() *cobra.Command {
	type row struct {
		SUT event.SUT `json:"sut"`
		device.Fault
	}
	var sutName string
	var habits bool
	cmd := &cobra.Command{
		Use:     "faults",
		Short:   "List the faults that run --fault can give the simulated devices",
		Example: "  slacjudge faults --sut secc",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			suts := []event.SUT{event.SECC, event.EVCC}
			if sutName != "" {
				sut, err := parseSUT(sutName)
				if err != nil {
					return err
				}
				suts = []event.SUT{sut}
			}
			var rows []row
			for _, sut := range suts {
				for _, fault := range bench.Faults(sut) {
					if fault.Conforms == habits {
						rows = append(rows, row{sut, fault})
					}
				}
			}
			if a.json() {
				return writeJSON(a.stdout, map[string][]row{"faults": rows})
			}
			table := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
			for _, r := range rows {
				fmt.Fprintf(table, "%s\t%s\t%s\n", r.SUT, r.Name, r.About)
			}
			return table.Flush()
		},
	}
	cmd.Flags().StringVar(&sutName, "sut", "", "only those of this `kind` of device: secc (the charger) or evcc (the vehicle)")
	cmd.Flags().BoolVar(&habits, "habits", false, "list instead the variants that conform, which --fault takes too")
	return cmd
}
