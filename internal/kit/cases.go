package kit

import "math/rand/v2"

// A scenario is a script that is known to tempt protocols into one fault.
type scenario struct{ name, script string }

// programs parses the script, which is the kit's own.
func (s scenario) programs() []program {
	programs, err := parse(s.script)
	if err != nil {
		panic(err)
	}
	return programs
}

// scenarios has the anomalies of the Hermitage suite under their names there.
var scenarios = []scenario{
	{"read-your-writes", "w0 r0 r1 w1 r1 i6 r6 d0 r0 i0 r0 | r0 r6"},
	{"rollback", "w0 i6 d1 I1 D2 x | r0 r6 r1 S0-4"},
	{"doomed-attempt-panics", "a0 a1 | r0 r1 p"},
	{"doomed-attempt-fails", "a0 a1 | r0 r1 f"},
	{"doomed-attempt-rolls-back", "a0 a1 | r0 r1 b w2"},
	{"upgrade", "r0 w0 | r0"},
	{"upgrade-past-a-waiter", "r0 w0 | w0 | r0 w0"},
	// A reader waits behind a writer, which is then aborted, and an upgrade is left in its way.
	{"upgrade-past-a-reader", "r0 w0 w2 w1 | w2 w0 | w1 r0"},
	{"crossed-writes", "w0 w1 | w1 w0"},
	{"three-way-cycle", "w0 w1 | w1 w2 | w2 w0"},
	{"cycle-through-readers", "r0 w1 | r0 w2 | w1 w2 w0"},
	{"G0", "w0 w1 | w0 w1"},
	{"blind-writes", "o0 o1 | o1 r2 o0"},
	{"blind-write-skew", "r0 o1 | r1 o0"},
	{"G1a", "w0 w1 x | r0 r1"},
	{"G1b", "w0 w1 w0 | r0 r1"},
	{"G1c", "w0 r1 | w1 r0"},
	{"OTV", "w0 w1 | w0 w1 | r0 r1 r0"},
	{"PMP", "S0-9 r0 S0-9 | I3"},
	{"PMP-write", "S0-9 W2 S0-9 | D2 I3"},
	{"P4", "r0 a0 | r0 a0"},
	{"G-single", "r0 r1 | w0 w1"},
	{"G2-item", "r0 r1 w0 | r0 r1 w1"},
	{"G2-item-inside-commit", "r1 w0 | r0 w1"},
	{"G2", "S0-9 I1 | S0-9 I3"},
	{"read-only-anomaly", "r0 r1 w0 | w1 | r0 r1"},
	// The same with a rollback as the reader. The first transaction gives row 1 a past.
	{"read-only-anomaly-of-a-rollback", "r1 w2 | r1 w0 | w1 | r1 w0 x"},
	// The last reader begins after the writer has ended, and must not come before it.
	{"stale-read", "r0 w1 | w0 | r1"},
	{"odd-and-even-counts", "I6 S0-9 | I1 S0-9"},
	{"empty-ranges", "S5-6 I8 | S7-9 I5"},
	{"empty-ranges-descending", "S6-5 I8 | S9-7/1 I5"},
	{"run-of-inserts", "I5 I6 I7 | I8 | S7-7 w0 S7-7"},
	{"deleted-ranges", "D2 D4 | S1-2 I4 | S3-4 I2"},
	// Row 7 comes after the scan has begun, guards the insert of row 6, and goes again.
	{"deleted-guard", "S5-9 | u I7 | u I6 D7"},
	{"missing-keys", "r6 i7 | r7 i6"},
	{"scan-sees-own-changes", "I3 I1 D2 S0-9 S9-0/2 S1-9/2 | S0-9"},
	{"wrong-declarations", "r0 u w0 w1 | w1 u w0 | u r0 r1"},
	{"one-hot-row", "a0 | a0 | r0 a0 | a0 | r0 | r0 a0"},
	{"many-readers", "r0 r1 | r0 r1 | r0 r1 | r0 r1 | r0 r1 | r0 r1 | r0 w0 | w0"},
}

// randomTrial draws up to so many transactions. Some draws have a few hot rows;
// others have groups of transactions that rarely meet, which gives a planner
// something to find.
func randomTrial(rng *rand.Rand, txns, workers int) trial {
	t := trial{workers: workers, batch: 1 + rng.IntN(txns), seed: rng.Uint64()}
	if rng.IntN(2) == 0 {
		t.batch = min(txns, 500)
	}
	span, scans, stray := 2+rng.IntN(plainKeys-1), rng.IntN(3) == 0, rng.IntN(3) == 0
	for range txns {
		var p program
		home := rng.IntN(plainKeys/span) * span
		for range 1 + rng.IntN(4) {
			id := home + rng.IntN(span)
			if stray && rng.IntN(8) == 0 {
				id = rng.IntN(plainKeys)
			}
			o := op{verb: "rrrrrrwwwwaido"[rng.IntN(14)], key: keyOf(plain, id)}
			if scans && rng.IntN(2) == 0 {
				o = op{verb: "sssiiddrw"[rng.IntN(9)], key: keyOf(scanned, rng.IntN(scannedKeys))}
				o.last, o.limit = keyOf(scanned, rng.IntN(scannedKeys)), rng.IntN(3)
			}
			if p = append(p, o); stray && rng.IntN(20) == 0 {
				p = append(p, op{verb: 'u'})
			}
		}
		if rng.IntN(10) == 0 {
			p = append(p, op{verb: 'x'})
		}
		t.programs = append(t.programs, p)
	}
	return t
}
