// Command contend races concurrency-control protocols, and checks that they are
// correct. Run "contend help" for its commands.
package main

import (
	"github.com/contend-db/contend/bench/cli"
	_ "github.com/contend-db/contend/cc/all"
)

func main() { cli.Main() }
