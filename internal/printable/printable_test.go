package printable

import (
	"bytes"
	"encoding/csv"
	"testing"
)

func TestOnlyCharactersThatActAreReplaced(t *testing.T) {
	const text = "Zoë 漢\x1b[2J\u009b\u202e\u2028\uffff\xff\r\tend\n"
	if got, want := Line(text), "Zoë 漢�[2J�������end�"; got != want {
		t.Errorf("a line is %q, want %q", got, want)
	}
	if got, want := Lines(text), "Zoë 漢�[2J������\tend\n"; got != want {
		t.Errorf("lines are %q, want %q", got, want)
	}
}

func TestNoCellOfACSVIsAFormula(t *testing.T) {
	for field, want := range map[string]string{
		"=SUM(A1)": "'=SUM(A1)", " +1+1": "' +1+1", "@x": "'@x", "-1+2": "'-1+2", "\t=1": "\t'=1", "\r=1": "�=1",
		"a;=1": "a;'=1", "a\n-b": "a\n'-b", "-0.25": "-0.25", "theta=0.9; a-b": "theta=0.9; a-b", `a,"b"`: `a,"b"`,
	} {
		file, err := CSV([][]string{{field}})
		if err != nil {
			t.Fatal(err)
		}
		if record, err := csv.NewReader(bytes.NewReader(file)).Read(); err != nil || record[0] != want {
			t.Errorf("%q is saved as %q (%v), want %q", field, record, err, want)
		}
	}
}
