package result

// UnifyBuilds gives all runs of one program file the commit of the earliest, so that
// they are compared with each other. A program with no stamp records what is checked out
// when it starts. That can change between the shards of a sweep, and a node that lacks
// the source or git records no commit at all.
func UnifyBuilds(results []*Result) {
	earliest := map[string]*Result{}
	for _, r := range results {
		program := r.Machine.Program()
		if first := earliest[program]; program != "" && (first == nil || r.Started.Before(first.Started)) {
			earliest[program] = r
		}
	}
	for _, r := range results {
		if first := earliest[r.Machine.Program()]; first != nil {
			r.Machine.TakeCommits(first.Machine)
		}
	}
}
