"""Where cleaned frames go: to viewers, a pipe, an RTSP server or a service."""
