// Package rediskeys knows which arguments of a Redis command are keys, and which of
// those it writes. The facts are those that Redis 8 gives in answer to COMMAND.
package rediskeys

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// A Key is a key that a command accesses.
type Key struct {
	Name   string
	Writes bool
	// DB is the key's database, if that is not the client's.
	DB string
}

// A finder finds some of the keys in a command, whose first word is its name.
type finder func(command []string) ([]Key, error)

const (
	read  = false
	write = true
)

// table gives the finders of each group of commands, in the order of their arguments.
var table = []struct {
	names   string
	finders []finder
}{
	{`get getbit getrange substr strlen bitcount bitfield_ro bitpos digest dump type ttl pttl expiretime pexpiretime
	  hexists hget hgetall hkeys hlen hmget hrandfield hscan hstrlen hvals httl hpttl hexpiretime hpexpiretime
	  lindex llen lpos lrange scard sismember smembers smismember srandmember sscan sort_ro
	  zcard zcount zlexcount zmscore zrandmember zrange zrangebylex zrangebyscore zrank zrevrange zrevrangebylex
	  zrevrangebyscore zrevrank zscan zscore xlen xpending xrange xrevrange
	  geodist geohash geopos georadius_ro georadiusbymember_ro geosearch
	  arcount arget argetrange argrep arinfo arlastitems arlen armget arnext arop arscan
	  vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrange vsim
	  json.get json.type json.strlen json.arrlen json.arrindex json.objkeys json.objlen json.resp`,
		[]finder{at(1, read)}},
	{`set setex psetex setnx setbit setrange append getdel getex getset bitfield delex incr incrby incrbyfloat increx decr decrby
	  expire expireat pexpire pexpireat persist restore restore-asking pfadd geoadd
	  hset hsetex hsetnx hmset hdel hgetdel hgetex hincrby hincrbyfloat hexpire hexpireat hpexpire hpexpireat hpersist
	  linsert lpop lpush lpushx lrem lset ltrim rpop rpush rpushx sadd spop srem
	  zadd zincrby zpopmax zpopmin zrem zremrangebylex zremrangebyrank zremrangebyscore
	  xack xackdel xadd xautoclaim xcfgset xclaim xdel xdelex xidmprecord xnack xsetid xtrim
	  ardel ardelrange arinsert armset arring arseek arset vadd vrem vsetattr
	  json.set json.del json.forget json.merge json.clear json.toggle json.numincrby json.nummultby json.strappend
	  json.arrappend json.arrinsert json.arrpop json.arrtrim`,
		[]finder{at(1, write)}},
	{"exists mget pfcount sdiff sinter sunion touch watch", []finder{from(1, 0, 1, read)}},
	{"del unlink", []finder{from(1, 0, 1, write)}},
	{"mset msetnx", []finder{from(1, 0, 2, write)}},
	{"json.mset", []finder{from(1, 0, 3, write)}},
	{"json.mget", []finder{from(1, 1, 1, read)}},
	{"blpop brpop bzpopmax bzpopmin", []finder{from(1, 1, 1, write)}},
	{"blmove brpoplpush lmove rename renamenx rpoplpush smove", []finder{at(1, write), at(2, write)}},
	{"lcs", []finder{at(1, read), at(2, read)}},
	{"geosearchstore zrangestore", []finder{at(1, write), at(2, read)}},
	{"pfmerge sdiffstore sinterstore sunionstore", []finder{at(1, write), from(2, 0, 1, read)}},
	{"bitop", []finder{at(2, write), from(3, 0, 1, read)}},
	{"sintercard zdiff zinter zintercard zunion", []finder{counted(1, 1, read)}},
	{"zdiffstore zinterstore zunionstore", []finder{at(1, write), counted(2, 1, read)}},
	{"lmpop zmpop", []finder{counted(1, 1, write)}},
	{"msetex", []finder{counted(1, 2, write)}},
	{"blmpop bzmpop eval evalsha fcall", []finder{counted(2, 1, write)}},
	{"eval_ro evalsha_ro fcall_ro", []finder{counted(2, 1, read)}},
	{"sort", []finder{at(1, read), stored(2)}},
	{"georadiusbymember", []finder{at(1, read), stored(5)}},
	{"georadius", []finder{at(1, read), stored(6)}},
	{"xread", []finder{streams(1, read)}},
	{"xreadgroup", []finder{streams(4, write)}}, // it moves the group's position
	{"memory object xinfo", []finder{ofSubcommand(read)}},
	{"xgroup", []finder{ofSubcommand(write)}},
	{"copy", []finder{at(1, read), copied}},
	{"move", []finder{at(1, write), moved}},
	{"migrate", []finder{migrated}},
}

// keyless lists the commands that name no key.
var keyless = strings.Fields(`acl asking auth bgrewriteaof bgsave client cluster command config dbsize debug echo failover
	flushall flushdb function hello hotkeys info keys lastsave latency lolwut module monitor ping psubscribe psync publish
	pubsub punsubscribe quit randomkey readonly readwrite replconf replicaof reset role save scan script select shutdown slaveof
	slowlog spublish ssubscribe subscribe sunsubscribe swapdb sync time unsubscribe wait waitaof`)

var finders = func() map[string][]finder {
	finders := map[string][]finder{}
	for _, group := range table {
		for name := range strings.FieldsSeq(group.names) {
			finders[name] = group.finders
		}
	}
	return finders
}()

// HasKeys reports whether a command, in lower case, is known to name keys.
func HasKeys(name string) bool { return finders[name] != nil }

// IsKeyless reports whether a command, in lower case, is known to name no key.
func IsKeyless(name string) bool { return slices.Contains(keyless, name) }

// Of returns a command's keys. Its first word is its name, in lower case.
func Of(command []string) (keys []Key, err error) {
	for _, find := range finders[command[0]] {
		found, err := find(command)
		if err != nil {
			return nil, err
		}
		keys = append(keys, found...)
	}
	return keys, nil
}

var (
	errFewArguments = errors.New("it has too few arguments")
	errBadCount     = errors.New("its number of keys does not fit its arguments")
)

func every(step int, arguments []string, writes bool) (keys []Key) {
	for i := 0; i < len(arguments); i += step {
		keys = append(keys, Key{Name: arguments[i], Writes: writes})
	}
	return keys
}

// at finds the key at one place.
func at(place int, writes bool) finder {
	return func(command []string) ([]Key, error) {
		if place >= len(command) {
			return nil, errFewArguments
		}
		return []Key{{Name: command[place], Writes: writes}}, nil
	}
}

// from finds a key at each step from one place on, short of the last few arguments.
func from(place, last, step int, writes bool) finder {
	return func(command []string) ([]Key, error) {
		if place > len(command)-last {
			return nil, errFewArguments
		}
		return every(step, command[place:len(command)-last], writes), nil
	}
}

// counted finds the keys that follow their number.
func counted(place, step int, writes bool) finder {
	return func(command []string) ([]Key, error) {
		if place >= len(command) {
			return nil, errFewArguments
		}
		rest := command[place+1:]
		count, err := strconv.Atoi(command[place])
		if err != nil || count < 0 || count > len(rest)/step {
			return nil, errBadCount
		}
		return every(step, rest[:count*step], writes), nil
	}
}

// after returns the arguments that follow a word, which it looks for from one place on.
func after(command []string, place int, words ...string) []string {
	for i := place; i < len(command); i++ {
		if slices.Contains(words, strings.ToLower(command[i])) {
			return command[i+1:]
		}
	}
	return nil
}

// stored finds the key of an option STORE.
func stored(place int) finder {
	return func(command []string) ([]Key, error) {
		rest := after(command, place, "store", "storedist")
		return every(1, rest[:min(len(rest), 1)], write), nil
	}
}

// streams finds the keys after STREAMS, which are followed by as many IDs.
func streams(place int, writes bool) finder {
	return func(command []string) ([]Key, error) {
		rest := after(command, place, "streams")
		return every(1, rest[:len(rest)/2], writes), nil
	}
}

// ofSubcommand finds the key of a command such as OBJECT ENCODING. HELP and STATS have none.
func ofSubcommand(writes bool) finder {
	return func(command []string) ([]Key, error) {
		if len(command) < 3 {
			return nil, nil
		}
		return at(2, writes)(command)
	}
}

func copied(command []string) ([]Key, error) {
	keys, err := at(2, write)(command)
	if db := after(command, 3, "db"); len(db) > 0 {
		keys[0].DB = db[0]
	}
	return keys, err
}

func moved(command []string) ([]Key, error) {
	if len(command) < 3 {
		return nil, errFewArguments
	}
	return []Key{{Name: command[1], Writes: write, DB: command[2]}}, nil
}

func migrated(command []string) ([]Key, error) {
	if keys := after(command, 6, "keys"); keys != nil && command[3] == "" {
		return every(1, keys, write), nil
	}
	return at(3, write)(command)
}
