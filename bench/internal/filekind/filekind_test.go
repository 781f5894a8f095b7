package filekind

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/contend-db/contend/internal/rig"
)

func TestAFileOfAnotherKindIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"<?xml version=\"1.0\"?>\n<parameters>\n<terminals>8</terminals>": "BenchBase or OLTP-Bench configuration, and not an experiment file; docs/other-tools.md#benchbase",
		"<project/>":                           "to be XML",
		"#pragma once\n#define CC_ALG\tSILO\n": "DBx1000's config.h, and not an experiment file; docs/other-tools.md#dbx1000",
		"#define PAGE 4096\n":                  "a C header",
		"--thread_num=8\n--extime=3\n":         "#ccbench",
		"# A\nrecordcount=500\n":               "--ycsb-file",
		"{\n  \"theta\": 0.5\n}":               "to be JSON",
		`{"format":1,"id":"ab"}`:               "contend report",
		"# mine\nprotocol: [occ]\n":            "to be YAML",
		"txn,op,key\n1,w,a\n":                  "--trace",
		"format = 1\ntransfer = 90\n":          "--model",
	} {
		rig.Fails(t, Check([]byte(text), Experiment), want)
	}
	for _, text := range []string{"", "#define the sweep\n", "[strife]\nalpha = 0.1\n", "#define CC_ALG SILO\nprotocol = 'occ'\n", "label = '<works>'\n"} {
		rig.Must(t, Check([]byte(text), Experiment))
	}
	rig.Must(t, Check([]byte("fieldcount: 4\n"), YCSB)) // which is also YAML
}

func TestAdviceLeadsToPagesAndSectionsThatExist(t *testing.T) {
	link := regexp.MustCompile(`(docs/[\w-]+\.md)#?(\w*)`)
	for _, k := range kinds {
		for _, match := range link.FindAllStringSubmatch(k.advice, -1) {
			page, err := os.ReadFile("../../../" + match[1])
			rig.Must(t, err)
			if match[2] != "" && !strings.Contains(strings.ToLower(string(page)), "\n## "+match[2]+"\n") {
				t.Errorf("%s has no section %s", match[1], match[2])
			}
		}
	}
}
