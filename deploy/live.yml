# docker compose -f deploy/live.yml up --build
# live.env, beside this file, holds the secrets. Single quotes keep a $ or # as it is:
#   QUIETFRAME_API_KEYS=KEY
#   QUIETFRAME_CAMERAS='gate=rtsp://USER:PASSWORD@HOST/PATH yard=http://HOST/snapshot.jpg'

services:
  live:
    build: ..
    command: [live, --host, 0.0.0.0]
    env_file: live.env
    environment:
      # The image's health check reads it too.
      QUIETFRAME_PORT: "8100"
    # A recorder in this compose project reaches it as live:8100.
    ports: ["127.0.0.1:8100:8100"]
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local
