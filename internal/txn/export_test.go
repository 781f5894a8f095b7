package txn

// GuardGaps turns the guards against phantoms on or off.
func GuardGaps(on bool) { guardGaps = on }

// SearchBelow turns the second search below a new row on or off.
func SearchBelow(on bool) { searchesBelow = on }
