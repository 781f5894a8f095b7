package rediskeys

import (
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func TestTheKeysOfCommands(t *testing.T) {
	for command, want := range map[string]string{
		"hget h f":                         "r:h",
		"msetnx a 1 b 2":                   "w:a w:b",
		"blpop a b 0":                      "w:a w:b",
		"smove a b m":                      "w:a w:b",
		"bitop AND d a b":                  "w:d r:a r:b",
		"zinterstore d 2 a b WEIGHTS 1 2":  "w:d r:a r:b",
		"blmpop 0 2 a b LEFT":              "w:a w:b",
		"msetex 2 a 1 b 2 EX 9":            "w:a w:b",
		"sort a ALPHA store d":             "r:a w:d",
		"xread COUNT 1 STREAMS a b 0 0":    "r:a r:b",
		"xreadgroup GROUP g c streams a >": "w:a",
		"object encoding a":                "r:a",
		"memory stats":                     "",
		"copy a b DB 3":                    "r:a w:3b",
		"move a 3":                         "w:a w:3a",
		"migrate h 1  0 9 KEYS a b":        "w:a w:b",
	} {
		keys, err := Of(strings.Split(command, " "))
		rig.Must(t, err)
		var got []string
		for _, key := range keys {
			got = append(got, map[bool]string{read: "r:", write: "w:"}[key.Writes]+key.DB+key.Name)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %s, want %s", command, got, want)
		}
	}
}

func TestACommandThatIsCutShortNeverGivesAKeyFromNowhere(t *testing.T) {
	for name := range finders {
		command := []string{name}
		for range 8 {
			keys, _ := Of(command) // it may well be refused
			for _, key := range keys {
				if key.Name != "1" {
					t.Errorf("%q has the key %q", command, key.Name)
				}
			}
			command = append(command, "1")
		}
	}
}
