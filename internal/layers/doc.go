// Package layers has only tests. They hold the imports to the diagram in docs/architecture.md.
package layers
