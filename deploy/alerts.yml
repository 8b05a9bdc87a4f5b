# Example Prometheus rules. Every service reports the whole deployment, hence max() and not sum().
groups:
  - name: quietframe
    rules:
      - alert: QuietframeDown
        expr: up{job="quietframe"} == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A service or its Redis does not answer. /health says which."}
      - alert: QuietframeNoWorkers
        expr: max(quietframe_workers) == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "No worker is ready, so jobs wait."}
      - alert: QuietframeLiveFramesWait
        expr: max(quietframe_queue_oldest_seconds{queue="live"}) > 30
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Frames wait more than 30 s. Add workers."}
      - alert: QuietframeRefusesWork
        expr: max by (reason) (rate(quietframe_refusals_total{reason!="key_reused"}[5m])) > 0
        for: 10m
        labels: {severity: page}
        annotations: {summary: "Uploads are turned away: {{ $labels.reason }}."}
      - alert: QuietframeBudgetNearlyFull
        expr: max by (budget) (quietframe_stored_bytes / quietframe_budget_bytes) > 0.8
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "The {{ $labels.budget }} budget is over 80% full."}
      - alert: QuietframeJobsFail
        expr: >-
          max(rate(quietframe_jobs_total{outcome="failed"}[15m]))
          > 0.05 * max(rate(quietframe_jobs_total{outcome="done"}[15m]))
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "More than one job in twenty fails. The workers' logs have the codes."}
      - alert: QuietframeWorkersDie
        expr: max(increase(quietframe_recovered_total[30m])) > 2
        labels: {severity: ticket}
        annotations: {summary: "Workers die in the middle of jobs. They may lack memory."}
      - alert: QuietframeCamerasDegraded
        expr: max(quietframe_cameras_degraded) > 0
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "Cameras have gone noisy, blurred or blank. /v1/cameras says which."}
      - alert: QuietframeCamerasFull
        expr: max(quietframe_cameras / quietframe_cameras_limit) >= 1
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "New cameras are not remembered. Raise QUIETFRAME_MAX_CAMERAS."}
      - alert: QuietframeWebhooksDropped
        expr: max(increase(quietframe_webhooks_total{outcome="dropped"}[1h])) > 0
        labels: {severity: ticket}
        annotations: {summary: "A webhook failed on every try."}
