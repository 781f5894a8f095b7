package durable

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// The manifest and the copies of the workload's files never change once a store is
// loaded. The database keeps their SHA-256 digests by file name, as JSON, so that an
// edit shows. Stores of the first release have no digests.
const digestsKey = "\x00files"

func (f folder) digest(name string) (string, error) {
	file, err := f.fs.Open(f.path(name))
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hex.EncodeToString(hash.Sum(nil)), errors.Join(err, file.Close())
}

// encodeDigests returns the value of digestsKey for the files as they are now.
func (f folder) encodeDigests(m Manifest) ([]byte, error) {
	names := []string{manifestFile}
	for _, option := range m.Inputs {
		names = append(names, inputPrefix+option)
	}
	digests := map[string]string{}
	for _, name := range names {
		digest, err := f.digest(name)
		if err != nil {
			return nil, err
		}
		digests[name] = digest
	}
	return json.Marshal(digests)
}

// checkDigests returns an error if a file is not as the store wrote it.
func (f folder) checkDigests(db *pebble.DB) error {
	value, closer, err := db.Get([]byte(digestsKey))
	if errors.Is(err, pebble.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	var saved map[string]string
	if err := errors.Join(json.Unmarshal(value, &saved), closer.Close()); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(saved)) {
		digest, err := f.digest(name)
		if err != nil {
			return err
		}
		if digest != saved[name] {
			return fmt.Errorf("%s has changed since the store was made", name)
		}
	}
	return nil
}
