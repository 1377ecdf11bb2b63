package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/slacjudge/slacjudge/internal/output/web"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
	"github.com/slacjudge/slacjudge/judge/service"
	"github.com/slacjudge/slacjudge/store/archiver"
)

func init() { commands = append(commands, (*app).serveCommand) }

func (a *app) serveCommand() *cobra.Command {
	var (
		nats    natsFlags
		roles   []string
		v       live.Services
		pages   web.Options
		withWeb bool
	)
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Judge and archive the runs of a lab's benches",
		Long: `Judge and archive the runs of the benches that join with --nats, until Ctrl-C.

Without --nats, serve has a NATS server of its own. --token-file, --allow-nkey and --tls-ca then
say what its clients must show, and --tls-cert is the server's certificate. A lab may have
any number of judges, which share the work, and has one archive. To move that, stop the old
archiver and start the new one with --move-archive.

With --nats, the same flags and --creds and --nkey say what serve shows to that server, which needs
JetStream. On a cluster the log has three replicas. Verdicts stay in it for a day, for a bench that was away.`,
		Example: `  slacjudge serve
  slacjudge serve --listen 0.0.0.0:4222 --token-file token --tls-cert lab.pem --tls-key lab.key
  slacjudge serve --nats tls://n1:4222,tls://n2:4222,tls://n3:4222 --creds lab.creds --role judge`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			remote := nats.remote()
			listens := cmd.Flags().Changed("listen") || len(v.Server.NKeys) > 0
			v.Judge, v.Archiver = slices.Contains(roles, "judge"), slices.Contains(roles, "archiver")
			pages.TokenFile, withWeb = nats.TokenFile, withWeb || cmd.Flags().Changed("web-listen")
			switch {
			case withWeb && !v.Archiver:
				return errors.New("--web shows the archive, so it needs --role archiver")
			case len(roles) == 0 || slices.ContainsFunc(roles, func(r string) bool { return r != "judge" && r != "archiver" }):
				return fmt.Errorf("--role takes judge, archiver or both, not %q", strings.Join(roles, ","))
			case v.Patience < time.Second*2:
				return errors.New("--patience must be at least 2s: a bench gives a sign of life once a second")
			case v.Server.Listen == "":
				return errors.New("--listen is empty")
			case listens && nats.URL != "":
				return errors.New("--listen and --allow-nkey are for serve's own server, and do not go with --nats")
			case !listens && remote.URL != "":
			case remote.Creds != "" || remote.NKey != "":
				return errors.New("--creds and --nkey are for joining a server with --nats; --allow-nkey admits a client to serve's own")
			default:
				v.Server.Access, remote = remote.Access, bus.Remote{}
				pages.Cert, pages.Key = nats.Cert, nats.Key
			}
			if !withWeb {
				return a.serve(cmd.Context(), remote, roles, v, "")
			}
			server, servePages, err := a.listenWeb(cmd.Context(), pages)
			if err != nil {
				return err
			}
			both, ctx := errgroup.WithContext(cmd.Context())
			both.Go(func() error { return servePages(ctx) })
			both.Go(func() error { return a.serve(ctx, remote, roles, v, server.URL()) })
			return both.Wait()
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&roles, "role", []string{"judge", "archiver"}, "what to be: judge, archiver or both")
	flags.StringVar(&v.Server.Listen, "listen", "127.0.0.1:4222", "`address` of serve's own server; port 0 takes any")
	flags.StringArrayVar(&v.Server.NKeys, "allow-nkey", nil, "admit the client with this public `key` (repeatable)")
	nats.add(cmd)
	flags.BoolVar(&withWeb, "web", false, "also serve the pages of slacjudge web, with the same --token-file and certificate")
	flags.StringVar(&pages.Listen, "web-listen", webAddress, "`address` of those pages")
	flags.DurationVar(&v.Patience, "patience", service.DefaultPatience, "how long a bench or a capture process may be silent before its cases are inconclusive")
	flags.BoolVar(&v.MoveArchive, "move-archive", false, "archive here from now on, though the lab has archived elsewhere")
	return cmd
}

// serveJSON is the one line that serve writes, when it is ready.
type serveJSON struct {
	URL      string   `json:"url"`
	Roles    []string `json:"roles"`
	Replicas int      `json:"replicas"`
	Web      string   `json:"web,omitempty"`
}

func (a *app) serve(ctx context.Context, remote bus.Remote, roles []string, v live.Services, pages string) error {
	node, err := a.node(remote)
	if err != nil {
		return err
	}
	v.Ready = func(log *bus.Log) {
		ready := serveJSON{log.URL() + remote.String(), roles, log.Replicas(), pages}
		if a.json() {
			_ = writeLine(a.stdout, ready) // a closed output is no reason to stop serving
			return
		}
		fmt.Fprintf(a.stdout, "serving as %s on %s, with %s of the log\n", strings.Join(roles, " and "), ready.URL, term.Counted(ready.Replicas, "replica"))
		if pages != "" {
			fmt.Fprintln(a.stdout, "pages at", pages)
		}
	}
	switch err := node.Serve(ctx, v); {
	case errors.Is(err, bus.ErrUnguarded):
		return fmt.Errorf("%w\ngive --token-file, --allow-nkey or --tls-ca", err)
	case errors.Is(err, archiver.ErrElsewhere):
		return fmt.Errorf("%w\ngive --role judge to add a judge, or --move-archive to archive here from now on", err)
	default:
		return err
	}
}
