package raw

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestTheFamilyIsTheOneThatLinuxReports(t *testing.T) {
	info, err := os.ReadFile("/proc/cpuinfo")
	if err != nil {
		t.Skip("only Linux has that file")
	}
	if want := fmt.Sprintf("cpu family\t: %d\n", familyOf(signature())); !strings.Contains(string(info), want) {
		t.Errorf("/proc/cpuinfo lacks %q", want)
	}
}
