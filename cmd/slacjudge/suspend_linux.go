package main

import (
	"context"
	"os/signal"
	"syscall"
)

// untilSuspended makes Ctrl-Z end a run as Ctrl-C does: a suspended tester would leave the pilot driven.
func untilSuspended(ctx context.Context) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(ctx, syscall.SIGTSTP)
}
