package costs

import (
	"strings"
	"testing"

	"github.com/contend-db/contend/bench/internal/result"
)

func TestAModelMustBeCloseAndPickTheClearWinner(t *testing.T) {
	for _, c := range []struct {
		a, b float64 // simulated, against a real 130 and 100
		fits bool
		text string
	}{
		{143, 90, true, "median error is 10.0%"},
		{260, 200, false, "median error is 100.0%"},
		{113, 115, false, "picks it in 0 of 1"},
	} {
		text, err := Agreement([]*result.Result{
			{Protocol: "a", TxnPerSec: 130}, {Protocol: "b", TxnPerSec: 100},
			{Protocol: "a", TxnPerSec: c.a, Simulated: true}, {Protocol: "b", TxnPerSec: c.b, Simulated: true},
		})
		if (err == nil) != c.fits || !strings.Contains(text, c.text) {
			t.Errorf("%+v: %v\n%s", c, err, text)
		}
	}
}
