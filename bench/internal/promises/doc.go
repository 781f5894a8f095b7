// Package promises has only tests. They compare the Go API, the command line and the
// JSON output with what each release had, as saved in testdata. docs/promises.md says
// what counts as a break, and how to save a release.
package promises
