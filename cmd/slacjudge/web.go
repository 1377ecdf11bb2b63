package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/internal/output/web"
)

func init() { commands = append(commands, (*app).webCommand) }

const webAddress = "127.0.0.1:8118"

func (a *app) webCommand() *cobra.Command {
	var o web.Options
	cmd := &cobra.Command{
		Use:   "web",
		Short: "Show the stored runs in a browser, and judge the captures dropped there",
		Long: `Serve the stored runs, their reports, the fleet and comparisons to a browser, until Ctrl-C.
A capture that is dropped on the first page is judged and stored. An address other than loopback needs --token-file.`,
		Example: "  slacjudge web\n  slacjudge web --listen 0.0.0.0:8118 --token-file token --tls-cert lab.pem --tls-key lab.key",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			a.spareMemory()
			server, serve, err := a.listenWeb(cmd.Context(), o)
			if err != nil {
				return err
			}
			if a.json() {
				_ = writeLine(a.stdout, map[string]string{"url": server.URL()}) // a closed output is no reason to stop serving
			} else {
				fmt.Fprintln(a.stdout, "serving", server.URL())
			}
			return serve(cmd.Context())
		},
	}
	cmd.Flags().StringVar(&o.Listen, "listen", webAddress, "`address` to serve on; port 0 takes any")
	cmd.Flags().StringVar(&o.TokenFile, "token-file", "", "`file` that holds the token which visitors must give")
	cmd.Flags().StringVar(&o.Cert, "tls-cert", "", "`file` of a TLS certificate")
	cmd.Flags().StringVar(&o.Key, "tls-key", "", "`file` of that certificate's key")
	return cmd
}

// listenWeb takes the address and opens the store, so that all that can be wrong with them shows before serve is called.
func (a *app) listenWeb(ctx context.Context, o web.Options) (server *web.Server, serve func(context.Context) error, err error) {
	outliveReader()
	server, err = web.Listen(o)
	if err != nil {
		return nil, nil, err
	}
	a.cleanups = append(a.cleanups, func() error { server.Close(); return nil })
	s, err := a.openStore(ctx)
	if err != nil {
		return nil, nil, err
	}
	dir, err := a.dataDir()
	return server, func(ctx context.Context) error { return server.Serve(ctx, s, dir) }, err
}
