package main

import (
	"errors"
	"fmt"
	"maps"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/store"
)

func init() { commands = append(commands, (*app).relabelCommand) }

func (a *app) relabelCommand() *cobra.Command {
	var (
		f      deviceFlags
		remove []string
	)
	cmd := &cobra.Command{
		Use:     "relabel RUN...",
		Short:   "Correct the device or the labels of stored runs",
		Long:    "Correct the device or the labels of stored runs. The view run_history keeps what they said before.",
		Example: `  slacjudge relabel latest --device "Model 7" --label firmware=1.3 --remove-label site`,
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, ids []string) error {
			labels, err := f.labels()
			if err != nil {
				return err
			}
			renaming := cmd.Flags().Changed("device")
			if !renaming && len(labels)+len(remove) == 0 {
				return errors.New("say what to change: --device, --label or --remove-label")
			}
			s, runs, err := a.selectedRuns(cmd.Context(), store.Filter{Runs: ids})
			relabelled := []string{}
			for i := 0; err == nil && i < len(runs); i++ {
				var changed bool
				changed, err = s.Relabel(cmd.Context(), runs[i].ID, func(device *string, own map[string]string) {
					if renaming {
						*device = f.device
					}
					for _, key := range remove {
						delete(own, key)
					}
					maps.Copy(own, labels)
				})
				if changed {
					relabelled = append(relabelled, runs[i].ID)
				}
			}
			switch {
			case err != nil:
			case a.json():
				err = writeJSON(a.stdout, map[string][]string{"changed": relabelled})
			default:
				_, err = fmt.Fprintf(a.stdout, "changed %d of %s\n", len(relabelled), term.Counted(len(runs), "run"))
			}
			return err
		},
	}
	f.add(cmd)
	cmd.Flags().StringArrayVar(&remove, "remove-label", nil, "remove the label with this `key` (repeatable)")
	return cmd
}
