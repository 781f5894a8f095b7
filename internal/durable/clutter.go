package durable

import (
	"slices"
	"strings"
)

// IsClutter reports whether a name is one that a file system, a desktop or git puts
// in a folder that its user thinks of as empty. A store leaves such files alone.
func IsClutter(name string) bool {
	known := []string{
		"lost+found", ".snapshot", ".snapshots", ".zfs", ".directory", ".Trash",
		".DS_Store", ".localized", ".Trashes", ".fseventsd", ".Spotlight-V100", ".TemporaryItems",
		"Thumbs.db", "desktop.ini", "$RECYCLE.BIN", "System Volume Information",
		".gitignore", ".gitkeep", ".keep",
	}
	return slices.Contains(known, name) || strings.HasPrefix(name, "._") || strings.HasPrefix(name, ".Trash-")
}
