package main

import (
	"context"
	"net/url"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

// screen is the size of a browser's window.
type screen struct{ width, height int64 }

var desktop, phone = screen{1280, 720}, screen{390, 700}

// browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context

	mu       sync.Mutex
	requests []string
	console  []string
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]), chromedp.ExecPath(testenv.Tool(t, "chromium")),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.WSURLReadTimeout(2*time.Minute))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	b := &browser{t: t, ctx: ctx}
	err := chromedp.Listen(ctx, func(event any) {
		b.mu.Lock()
		defer b.mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			b.requests = append(b.requests, e.Request.URL)
		case *log.EventEntryAdded:
			b.console = append(b.console, e.Entry.Text)
		case *runtime.EventConsoleAPICalled:
			b.console = append(b.console, e.Args[0].Value.String())
		case *runtime.EventExceptionThrown:
			b.console = append(b.console, e.ExceptionDetails.Text)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// open loads a page, which must ask for nothing else, log nothing and fit the screen's width.
func (b *browser) open(path string, s screen) {
	b.t.Helper()
	address := (&url.URL{Scheme: "file", Path: path}).String()
	if err := chromedp.Do(b.ctx, chromedp.EmulateViewport(s.width, s.height), chromedp.Navigate(address)); err != nil {
		b.t.Fatal(err)
	}
	if width := ask[int64](b, `document.documentElement.scrollWidth`); width > s.width {
		b.t.Errorf("%s is %d wide on a screen of %d", path, width, s.width)
	}
	// Events come in order with answers, so by now this message and all the page's have been heard.
	ask[bool](b, `console.log(1) === undefined`)
	b.mu.Lock()
	defer b.mu.Unlock()
	if !slices.Equal(b.requests, []string{address}) || !slices.Equal(b.console, []string{"1"}) {
		b.t.Errorf("%s asked for %q and logged %q", path, b.requests, b.console)
	}
	b.requests, b.console = nil, nil
}

func ask[T any](b *browser, script string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script))
	if err != nil {
		b.t.Fatal(script, err)
	}
	return value
}

// firstScreen returns the text of the elements that a selector picks and that show whole without scrolling.
func (b *browser) firstScreen(selector string) []string {
	b.t.Helper()
	return ask[[]string](b, `[...document.querySelectorAll('`+selector+`')]
		.filter(e => e.checkVisibility() && e.getBoundingClientRect().bottom <= innerHeight).map(e => e.innerText)`)
}
