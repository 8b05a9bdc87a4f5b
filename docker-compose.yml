# echo "QUIETFRAME_API_KEYS=$(openssl rand -hex 24)" > .env
# docker compose up --build --scale worker=4
# Any other QUIETFRAME_ setting can go in .env too.

x-quietframe: &quietframe
  build: .
  env_file:
    - {path: .env, required: false}
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than QUIETFRAME_DRAIN_SECONDS, so that jobs in hand can finish.
  stop_grace_period: 30s
  # A line for every frame would otherwise fill the disk.
  logging:
    driver: local

services:
  service:
    <<: *quietframe
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    environment:
      QUIETFRAME_REDIS_URL: redis://redis:6379/0
      QUIETFRAME_API_KEYS: "${QUIETFRAME_API_KEYS:?Put a key in .env, as the first line of docker-compose.yml shows}"
      # A port in .env is the published one, below.
      QUIETFRAME_PORT: "8000"
      QUIETFRAME_WEBHOOK_HOSTS: "${QUIETFRAME_WEBHOOK_HOSTS:-}"
      QUIETFRAME_WEBHOOK_SECRET: "${QUIETFRAME_WEBHOOK_SECRET:-}"
      # With the other budgets, this fits in Redis's maxmemory below.
      QUIETFRAME_MAX_BATCH_BYTES: "${QUIETFRAME_MAX_BATCH_BYTES:-805306368}"
    # Reachable from this machine only. See docs/operations.md before you widen it.
    ports: ["127.0.0.1:${QUIETFRAME_PORT:-8000}:8000"]
    networks: [outside, inside]
    # Batch uploads are spooled in /tmp, so it is on disk.
    volumes: [/tmp]

  worker:
    <<: *quietframe
    command: [worker]
    environment:
      QUIETFRAME_REDIS_URL: redis://redis:6379/0
      QUIETFRAME_PROCESSES: "${QUIETFRAME_PROCESSES:-1}"
      # Each replica would otherwise start a thread for every core of the machine.
      QUIETFRAME_THREADS: "${QUIETFRAME_THREADS:-2}"
      # Workers open strangers' files, and need none of the secrets in .env.
      QUIETFRAME_API_KEYS: ""
      QUIETFRAME_WEBHOOK_HOSTS: ""
      QUIETFRAME_WEBHOOK_SECRET: ""
    networks: [inside]
    tmpfs: [/tmp]
    # The image's check asks the HTTP service, which reports on the workers.
    healthcheck:
      disable: true

  redis:
    image: redis:7.4-alpine
    command:
      [redis-server, --appendonly, "yes", --appendfsync, always, --save, "",
       --auto-aof-rewrite-min-size, 256mb, --rdbcompression, "no",
       --maxmemory, 4gb, --maxmemory-policy, noeviction]
    restart: unless-stopped
    logging:
      driver: local
    user: redis
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    networks: [inside]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      retries: 12

networks:
  outside: {}
  inside:
    internal: true

volumes:
  redis: {}
