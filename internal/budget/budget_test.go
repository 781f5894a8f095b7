package budget

import (
	"errors"
	"testing"
)

func TestRoundsShrinkSoThatGrowingDataStopsUnderTheLimit(t *testing.T) {
	const limit, bytesPerTxn = 8 << 30, 1000
	var mapped int64
	m := Watch{Limit: limit, Measure: func() (int64, int64) { return mapped, mapped / 100 }}
	var err error
	for round := int64(1); err == nil && round < 100; round++ {
		txns := m.TxnsThatFit()
		mapped += txns * bytesPerTxn
		err = m.Check(txns, round*checkInterval, 0)
	}
	if !errors.Is(err, ErrMemory) || mapped > limit || mapped < limit*3/4 {
		t.Errorf("the run stopped at %d MiB of %d MiB, with error %v", mapped>>20, limit>>20, err)
	}
}
