package lock

// GroupReaders makes even a few workers share the counts in a lock's word, until undo is called.
func GroupReaders() (undo func()) {
	leastCountBits = 25 // two groups
	return func() { leastCountBits = 1 }
}

// SilenceUpgrades makes an upgrade wake no waiting reader, until undo is called.
func SilenceUpgrades() (undo func()) {
	upgradesNotify = false
	return func() { upgradesNotify = true }
}
