package sweep

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"
	"sync"

	"github.com/riskgym/riskgym/internal/remote"
)

// Sources are the input files of a sweep. The zero value is ready, and its methods
// may be called concurrently.
type Sources struct {
	mu          sync.Mutex
	sums, paths map[string]string // by path, and by sum
}

// Add returns the SHA-256 of a file, which it reads only the first time.
func (s *Sources) Add(path string) (sum string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sums == nil {
		s.sums, s.paths = map[string]string{}, map[string]string{}
	}
	if sum = s.sums[path]; sum == "" {
		if sum, err = remote.HashFile(path); err != nil {
			return "", err
		}
		s.sums[path], s.paths[sum] = sum, path
	}
	return sum, nil
}

// Open opens the file with the given sum. If it has changed since it was added,
// reading ends with an error.
func (s *Sources) Open(sum string) (io.ReadCloser, error) {
	s.mu.Lock()
	path, ok := s.paths[sum]
	s.mu.Unlock()
	if !ok {
		return nil, fmt.Errorf("no input of the sweep has the hash %q", sum)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return &verified{file, sha256.New(), sum}, nil
}

type verified struct {
	file *os.File
	hash hash.Hash
	want string
}

func (v *verified) Close() error { return v.file.Close() }

func (v *verified) Read(p []byte) (int, error) {
	n, err := v.file.Read(p)
	v.hash.Write(p[:n])
	if errors.Is(err, io.EOF) && hex.EncodeToString(v.hash.Sum(nil)) != v.want {
		err = fmt.Errorf("%s has changed since the sweep was checked; run the sweep again", v.file.Name())
	}
	return n, err
}
