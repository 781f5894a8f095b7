// Package age has the option that says how old a retry is, for the protocols that wound by age.
package age

import "github.com/contend-db/contend/core"

// Option declares timestamp, for a Definition.
func Option() core.Option {
	return core.Option{
		Name: "timestamp", Default: "fresh", Choices: []string{"fresh", "kept"}, OmitDefault: true,
		Usage: "a retry's timestamp: fresh, as in Bamboo's code, or kept, so that nothing starves",
	}
}

// IsKept reports whether a retry keeps the timestamp of its first attempt.
func IsKept(env core.Env) bool { return env.Options().Text("timestamp") == "kept" }
