package store

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/zstd"
)

// Backup writes the whole store, with its history, as a tar archive under Zstandard. Writers wait meanwhile.
func (s *Store) Backup(ctx context.Context, w io.Writer) error {
	release, err := s.lock(ctx, shared)
	if err != nil {
		return s.explain(err)
	}
	defer release()
	packed, err := zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest))
	if err != nil {
		return err
	}
	archive := tar.NewWriter(packed)
	err = addFile(ctx, archive, s.file())
	if err == nil {
		err = addFile(ctx, archive, s.file()+".wal")
		if errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
	}
	if err == nil {
		err = archive.Close()
	}
	return errors.Join(err, packed.Close())
}

func addFile(ctx context.Context, archive *tar.Writer, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	defer context.AfterFunc(ctx, func() { _ = f.Close() })()
	info, err := f.Stat()
	if err == nil {
		err = archive.WriteHeader(&tar.Header{Name: info.Name(), Size: info.Size(), Mode: 0o600, ModTime: info.ModTime()})
	}
	if err == nil {
		_, err = io.Copy(archive, f)
	}
	return err
}

// Restore makes the store of a data folder from a backup. It never replaces one.
func Restore(ctx context.Context, dir string, backup io.Reader) (*Store, error) {
	if Exists(dir) {
		return nil, fmt.Errorf("%s has a store already, which is untouched: restore into another --data folder, or move its store folder away", dir)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	trial, err := os.MkdirTemp(dir, "restoring-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(trial)
	unpacked := filepath.Join(trial, "store")
	if err := unpackBackup(backup, unpacked); err != nil {
		return nil, err
	}
	// Opening checks it and migrates it, before it takes its place.
	s, err := Open(ctx, trial, nil)
	if err == nil {
		err = s.Close()
	}
	if err == nil {
		err = os.Rename(unpacked, filepath.Join(dir, "store"))
	}
	if err != nil {
		return nil, fmt.Errorf("the backup was not restored: %w", err)
	}
	syncFolder(dir)
	return Open(ctx, dir, nil)
}

func unpackBackup(backup io.Reader, dir string) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	packed, err := zstd.NewReader(backup, zstd.WithDecoderMaxWindow(64<<20))
	if err != nil {
		return err
	}
	defer packed.Close()
	archive := tar.NewReader(packed)
	for _, name := range []string{databaseName, databaseName + ".wal", ""} {
		header, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF) && name != databaseName:
			_, err = io.Copy(io.Discard, packed) // up to the checksum
			syncFolder(dir)
			return damagedBackup(err)
		case name == databaseName && (err != nil && !errors.Is(err, io.ErrUnexpectedEOF) || err == nil && header.Name != name):
			return errors.New("this is not a file that `slacjudge backup` wrote")
		case err != nil:
			return damagedBackup(err)
		case header.Name != name:
			return damagedBackup(fmt.Errorf("it holds %.80q", header.Name))
		}
		if err := unpackFile(archive, filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return nil
}

func unpackFile(from io.Reader, path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, from)
	if _, ofFile := errors.AsType[*fs.PathError](err); !ofFile {
		err = damagedBackup(err)
	}
	return errors.Join(err, f.Sync(), f.Close())
}

func damagedBackup(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the backup is cut short or %w (%w)", ErrDamaged, err)
}
