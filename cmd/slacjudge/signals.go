package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// untilSignal returns a context that ends on any signal that would end the program, so that
// a command can make its bench safe and store what it has. Only a second Ctrl-C ends the program at once:
// a hang-up often comes twice, from the terminal and from the shell.
func untilSignal() context.Context {
	fatal := []os.Signal{syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGABRT, syscall.SIGILL, syscall.SIGTRAP, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGSEGV}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		fatal = append(fatal, syscall.SIGHUP)
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, append(append(fatal, systemSignals...), os.Interrupt)...)
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		signal.Reset(os.Interrupt)
	}()
	return ctx
}

// outliveReader keeps a command going when the reader of its output goes away, as head does.
// A command that stores, or drives a pilot, must not die there half-way.
func outliveReader() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }
