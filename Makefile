# golangci-lint is built into bin/, which keeps its dependencies out of go.mod.
LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)/golangci-lint

# make bench BENCH=TPCC COUNT=10; make profile PROTOCOL=occ FLAGS='--theta 1.2 --duration 5s'
BENCH ?= .
COUNT ?= 6
BENCHFLAGS ?= -benchtime 300000x
PROTOCOL ?= strife
FLAGS ?= --duration 5s
DURATION ?= 5m

# make mutate MUTATED='occ lock'; make planted SEEDS=10
MUTATED ?= $(filter-out lock versions internal,$(notdir $(wildcard cc/*)))
SEEDS ?= 1

# Where a weaker memory order or another instruction set could matter: the unsafe code, the
# indexes, and the protocols that read rows without locking them.
ARM64_TESTED ?= ./internal/raw ./index ./cc/occ ./cc/tictoc ./cc/mocc ./cc/cicada ./cc/polaris ./cc/plor
QEMU ?= $(shell command -v qemu-aarch64 || command -v qemu-aarch64-static)

# make test-numa KERNEL=vmlinuz CHECKS=Placement
DEBIAN_KERNEL := bin/debian-vmlinuz
KERNEL ?= $(DEBIAN_KERNEL)
CHECKS ?= .

# The packages whose tests run the conformance kit. In all its checks but one the workers take
# turns, which leaves the race detector nothing to see, so only that one is run again under it.
KIT_TESTED = $(shell go list $(sort $(dir $(shell grep -l 'cctest\.Run' ./cc/*/*_test.go))))

# The protocols, the runtime and the workloads. The rest is the commands, the reports and the store.
QUICK_TESTED = ./core/... ./index ./bench/ycsb ./bench/tpcc ./bench/smallbank $(filter-out %/durable,$(shell go list ./cc/... ./internal/...))

.PHONY: test quick test-arm64 test-numa lint cross bench profile mutate planted search save-promises

# The kit makes thousands of tiny engines, and would spend its time collecting them.
test quick: export GOGC = 400
# By default every program under the race detector sleeps for a second before it exits.
test: export GORACE = atexit_sleep_ms=50
test:
	go test ./...
	go test -race -short $(filter-out $(KIT_TESTED),$(shell go list ./...))
	go test -race -short $(KIT_TESTED) -cctest.only=threads

quick:
	go test -short $(QUICK_TESTED)

# This runs the arm64 code, but with the host's memory order: an x86 host hides a missing barrier.
test-arm64: export GOGC = 400
test-arm64:
	@test -n '$(QEMU)' || { echo "qemu-aarch64 is missing: install qemu-user"; exit 1; }
	GOOS=linux GOARCH=arm64 CGO_ENABLED=0 go test -short -exec '$(QEMU)' $(ARM64_TESTED)

# Boots Linux on an emulated machine with two sockets. It checks behaviour, not speed.
test-numa: $(filter $(DEBIAN_KERNEL),$(KERNEL))
	go test -C internal/numatest -tags numa -v -timeout 0 -kernel '$(abspath $(KERNEL))' -checks '$(CHECKS)' $(NUMAFLAGS)

# The package is only unpacked, and not installed.
$(DEBIAN_KERNEL):
	@rm -rf $@.tmp && mkdir -p $@.tmp
	@package=$$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $$2; exit }'); \
	test -n "$$package" && (cd $@.tmp && apt-get download "$$package") || \
		{ echo "Debian's kernel could not be fetched: run apt-get update, or name a kernel's file with KERNEL="; exit 1; }
	dpkg-deb --extract $@.tmp/*.deb $@.tmp
	mv $@.tmp/boot/vmlinuz-* $@ && rm -r $@.tmp

lint: $(LINT)
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "run gofmt on: $$unformatted"; exit 1; }
	go vet -tags numa ./...
	$(LINT) run ./...

$(LINT):
	GOBIN=$(abspath $(dir $@)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

cross:
	GOOS=linux GOARCH=arm64 go build ./...
	GOOS=darwin GOARCH=arm64 go build ./...
	GOOS=windows GOARCH=amd64 go build ./...

# Each round runs every protocol once, one at a time, so that the repeats are
# interleaved. benchstat needs six for an interval.
bench:
	@mkdir -p results && : > results/bench.txt
	@for round in $$(seq $(COUNT)); do \
		echo "round $$round of $(COUNT)" >&2; \
		go test -p 1 ./cc/... -run '^$$' -bench '$(BENCH)' $(BENCHFLAGS) >> results/bench.txt || { tail -n 30 results/bench.txt; exit 1; }; \
	done
	go tool benchstat -col /protocol -ignore pkg -filter '.unit:txn/s' results/bench.txt

profile:
	@out=results/profile-$$(date +%Y%m%d-%H%M%S); \
	go run ./cmd/contend run --protocol $(PROTOCOL) --profile cpu --repeat 1 --out $$out $(FLAGS) && \
	go tool pprof -top -nodecount 25 $$out/runs/*/cpu.pprof && \
	echo "For a flame graph: go tool pprof -http localhost:8080" $$out/runs/*/cpu.pprof

# Changes one operator of a protocol at a time, and lists the changes that the kit does not catch.
mutate:
	go run ./internal/mutate $(MUTATEFLAGS) $(addprefix cc/,$(MUTATED))

# Puts each of some subtle bugs into a protocol, and fails unless the kit catches all on every seed.
planted:
	@for bugs in internal/mutate/testdata/*.txt; do go run ./internal/mutate -planted $$bugs -seeds $(SEEDS) || exit 1; done

# The tests that have more seeds to try, and then the kit's search, for so long on each
# serializable protocol.
search:
	CONTEND_LONG=1 go test -timeout 1h ./cc/all ./internal/kit
	go run ./cmd/contend check --protocol all --duration $(DURATION)

# Saves the API, flags and JSON fields of this tree, which make test then guards.
save-promises:
	@test -n '$(RELEASE)' || { echo "name the release: make save-promises RELEASE=v1.1.0"; exit 1; }
	go test ./bench/internal/promises -count 1 -run '^TestSaveARelease$$' -save '$(RELEASE)'
