"""The names of Redis keys. The Lua scripts get the same names from ``scripts``."""

QUEUE = "quietframe"
"""The one RQ queue. On a single queue RQ moves a job atomically; on two it can lose one."""

JOB = "quietframe:job:"
BATCH = "quietframe:batch:"
INPUTS = ":in"
OUTPUTS = ":out"
EVENTS = ":events"
MEMBERS = ":jobs"

IDEMPOTENCY = "quietframe:idempotency:"
BUDGET = "quietframe:budget:"
EXPIRY = ":expiry"
HOOK = "quietframe:hook:"
HOOKS = "quietframe:hooks"

QUEUED = "quietframe:queued"
BACKLOG = "quietframe:backlog"
RUNNING = "quietframe:running"
WORKERS = "quietframe:workers"
METRICS = "quietframe:metrics"
FEEDING = "quietframe:feeding"
FED = "quietframe:fed"
STRAYS = "quietframe:strays"
SWEEP = "quietframe:sweep"

STAGED = "quietframe:staged"
"""Holds bytes for the length of one transaction, so that they are never copied through Lua."""

CHANGED = "quietframe:changed"
"""The channel that carries the id of each job and batch as it ends, or ``ID:events``."""
