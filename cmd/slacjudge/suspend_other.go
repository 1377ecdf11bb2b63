//go:build !linux

package main

import "context"

func untilSuspended(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithCancel(ctx)
}
