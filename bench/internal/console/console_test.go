package console

import "testing"

func TestAPathIsQuotedOnlyIfAShellNeedsThat(t *testing.T) {
	for path, want := range map[string]string{"results/a-1": "results/a-1", "my runs": "'my runs'", "it's": `'it'\''s'`, "": "''"} {
		if got := ShellWord(path); got != want {
			t.Errorf("%q is written %s, want %s", path, got, want)
		}
	}
}
