package txn

// GuardGaps turns the guards against phantoms on or off.
func GuardGaps(on bool) { guardGaps = on }
