package export

import (
	"context"
	"os"
	"path/filepath"

	"github.com/slacjudge/slacjudge/internal/output/outfile"
	"github.com/slacjudge/slacjudge/store"
)

// Store writes the views of the whole store as Parquet. A new folder appears only when it is whole.
func Store(ctx context.Context, s *store.Store, dir string) (Result, error) {
	result := Result{Form: Parquet, Path: dir, Warnings: []string{}}
	if _, err := os.Lstat(dir); err == nil { // an existing folder is written in place, since it may be a mount point
		return result, s.WriteParquet(ctx, dir)
	}
	parent := filepath.Dir(filepath.Clean(dir))
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return result, outfile.Explain(dir, err)
	}
	draft, err := os.MkdirTemp(parent, ".slacjudge-*")
	if err != nil {
		return result, outfile.Explain(dir, err)
	}
	defer os.RemoveAll(draft)
	if err := s.WriteParquet(ctx, draft); err != nil {
		return result, err
	}
	return result, outfile.Explain(dir, os.Rename(draft, filepath.Clean(dir)))
}
