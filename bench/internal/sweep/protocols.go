package sweep

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/contend-db/contend/core"
	"github.com/contend-db/contend/internal/catalog"
)

// ProtocolName returns the registered name of the protocol that a user names, in Contend's
// words or in another testbed's.
func ProtocolName(text string) (string, error) {
	var registered []string
	for _, d := range core.Protocols() {
		registered = append(registered, d.Name)
	}
	return catalog.ProtocolName(text, registered)
}

func parseProtocol(text string) (string, error) {
	if strings.EqualFold(strings.TrimSpace(text), "all") {
		return "all", nil
	}
	return ProtocolName(text)
}

// OtherNames lists the other names that stand for a protocol in this program.
func OtherNames(protocol string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(catalog.OtherNames)), func(other string) bool {
		name, _ := ProtocolName(other) // an unknown one is nobody's
		return name != protocol || other == protocol
	})
}

// NamesProtocol reports whether a setting's values are protocols.
func NamesProtocol(setting string) bool {
	s, _ := named(All(), setting)
	return setting == "protocol" || s.NamesProtocol
}

// Renamings has a notice for each protocol that is given by one of its other names.
func (in Inputs) Renamings() (notices []string) {
	for _, setting := range slices.Sorted(maps.Keys(in)) {
		if !NamesProtocol(setting) {
			continue
		}
		for given := range strings.SplitSeq(strings.Join(in[setting].Texts, ","), ",") {
			if name, err := ProtocolName(given); err == nil && catalog.Letters(name) != catalog.Letters(given) {
				notices = append(notices, fmt.Sprintf("%s: %s is run as %s, Contend's nearest protocol", in[setting].Source, strings.TrimSpace(given), name))
			} else if strings.TrimSpace(given) == "OCC" {
				notices = append(notices, in[setting].Source+": occ is Silo, and not the older design that DBx1000 and CCBench call OCC")
			}
		}
	}
	return notices
}
