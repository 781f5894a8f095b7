// Command subject runs the kit once, as cctest.Run does, and prints one line: the check that
// failed or else the digest, and the number of trials. Command mutate builds it with
// all mutants inside, and names the one to use in its environment.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	_ "github.com/contend-db/contend/cc/all"
	"github.com/contend-db/contend/internal/kit"
)

func main() {
	var config kit.Config
	protocol := flag.String("protocol", "", "the protocol to check")
	story := flag.Bool("story", false, "tell a failure's story")
	flag.Uint64Var(&config.Seed, "seed", 1, "the kit's seed")
	flag.StringVar(&config.Only, "only", "", "run only this part of the kit")
	flag.BoolVar(&config.Short, "short", false, "run a tenth of the kit")
	rival := flag.String("rival", "", "choose the schedules of episodes in another way")
	flag.Parse()
	debug.SetGCPercent(400)
	go watchMemory()
	var err error
	if config.Subject, err = kit.NewSubject(*protocol, nil); err != nil {
		fmt.Println(err)
		os.Exit(2)
	}
	config.NoStory, config.Watchdog, config.Strategy = !*story, 4*time.Second, rivals[*rival]
	report, err := kit.Run(context.Background(), config)
	if f, failed := errors.AsType[*kit.Failure](err); failed && !*story {
		fmt.Println(f.Check, report.AllTrials())
	} else if err != nil {
		fmt.Println(err)
	} else {
		fmt.Printf("%x %d\n", report.Digest, report.AllTrials())
		return
	}
	os.Exit(1)
}

// watchMemory ends a mutant that allocates in an endless loop, before the watchdog would.
func watchMemory() {
	const limit = 2 << 30
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	for range time.Tick(20 * time.Millisecond) {
		if metrics.Read(sample); sample[0].Value.Uint64() > limit {
			fmt.Println("out of memory")
			os.Exit(1)
		}
	}
}
