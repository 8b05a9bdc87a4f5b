"""The commands that Redis's user must be allowed, in a form that Redis can be asked about."""

from . import keys

PREFIXES = ("quietframe:", "rq:")
# Every command that Quietframe or RQ sends, by arguments that make it well formed. K is a key.
_COMMANDS = {
    "": "exec info multi ping time unwatch",
    "0 0": "eval wait",
    "K": "del exists get hgetall hkeys hrandfield llen lpop persist scard smembers strlen ttl "
    "unlink watch zcard",
    "K K": "copy rename",
    "K 0": "expire hdel hexists hget hmget hstrlen lindex lpush pexpireat rpush sadd set sismember "
    "srem zrem zscore",
    "K 0 0": "hincrby hincrbyfloat hset lrange lrem ltrim zadd zcount zrange zrangebylex "
    "zrangebyscore zremrangebyscore",
    "K * 0 0": "xadd",
    "K K LEFT RIGHT 0": "blmove",
    keys.CHANGED: "subscribe",
    f"{keys.CHANGED} 0": "publish",
}
PROBES = [
    (name, prefix, [name, *form.replace("K", f"{prefix}probe").split()])
    for form, names in _COMMANDS.items()
    for name in names.split()
    for prefix in (PREFIXES if "K" in form else [""])
]
