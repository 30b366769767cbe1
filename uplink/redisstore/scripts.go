package redisstore

import "github.com/redis/go-redis/v9"

// Each script runs atomically on the server. Its keys are the lock, the data and
// the data's length, and its first argument is the caller's token. The lock is a
// hash with the holder's token and the number of the holder's last call.
//
// go-redis sends a command again when its answer is lost, so running any script
// twice does the same as running it once.

const (
	refusalLocked  = "OCCLOCKED"
	refusalExpired = "OCCEXPIRED"
	refusalDamaged = "OCCDAMAGED"
)

// fenced stops a caller that no longer holds the lock.
const fenced = `
if redis.call('HGET', KEYS[1], 'token') ~= ARGV[1] then
	return redis.error_reply('` + refusalExpired + ` the lease ran out')
end`

// whole stops at a state of which one key was evicted, deleted or cut.
const whole = `
if redis.call('STRLEN', KEYS[2]) ~= tonumber(redis.call('GET', KEYS[3]) or '0') then
	return redis.error_reply('` + refusalDamaged + ` the length is wrong')
end`

// once skips a write that has already happened, or that a later call has
// overtaken. ARGV[2] is the call's number.
const once = `
if tonumber(redis.call('HGET', KEYS[1], 'call') or '0') >= tonumber(ARGV[2]) then
	return 'OK'
end`

const written = `
redis.call('SET', KEYS[3], redis.call('STRLEN', KEYS[2]))
redis.call('HSET', KEYS[1], 'call', ARGV[2])
return 'OK'`

const extended = `
redis.call('PEXPIRE', KEYS[1], ARGV[2])
return 'OK'`

var (
	lockScript = redis.NewScript(`
local holder = redis.call('HGET', KEYS[1], 'token')
if holder and holder ~= ARGV[1] then
	return redis.error_reply('` + refusalLocked + ` the state is in use')
end
redis.call('HSET', KEYS[1], 'token', ARGV[1])` + extended)

	renewScript = redis.NewScript(fenced + extended)

	unlockScript = redis.NewScript(`
if redis.call('HGET', KEYS[1], 'token') == ARGV[1] then
	redis.call('DEL', KEYS[1])
end
return 'OK'`)

	loadScript = redis.NewScript(fenced + whole + `
if tonumber(redis.call('HGET', KEYS[1], 'call') or '0') < tonumber(ARGV[2]) then
	redis.call('HSET', KEYS[1], 'call', ARGV[2])
end
return redis.call('GET', KEYS[2]) or ''`)

	appendScript = redis.NewScript(fenced + once + whole + `
redis.call('APPEND', KEYS[2], ARGV[3])` + written)

	replaceScript = redis.NewScript(fenced + once + `
redis.call('SET', KEYS[2], ARGV[3])` + written)
)
