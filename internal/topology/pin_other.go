//go:build !linux

package topology

import "errors"

func allowedCPUs() []int { return nil }

// Pin fails on any system but Linux.
func Pin(int) (unpin func(), err error) { return nil, errors.ErrUnsupported }
