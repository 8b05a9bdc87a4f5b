# Example Prometheus rules. With several cells, give each service's scrape target a `cell` label.
# Every service reports its whole cell, hence max() and not sum().
groups:
  - name: quietframe
    rules:
      - alert: QuietframeDown
        expr: up{job="quietframe"} == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A service or its Redis does not answer. /health says which."}
      - alert: QuietframeNoWorkers
        expr: max by (cell) (quietframe_workers) == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "No worker is ready, so jobs wait."}
      - alert: QuietframeLiveFramesWait
        expr: max by (cell) (quietframe_queue_oldest_seconds{queue="live"}) > 30
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Frames wait more than 30 s. Add workers."}
      # A large batch may rightly wait for hours, so this looks for progress.
      - alert: QuietframeBatchesStall
        expr: >-
          max by (cell) (quietframe_queue_oldest_seconds{queue="batch"}) > 900
          and max by (cell) (increase(quietframe_job_wait_seconds_count{queue="batch"}[15m])) == 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Batch jobs wait, and none has been done for 15 minutes."}
      - alert: QuietframeBatchesWait
        expr: max by (cell) (quietframe_queue_oldest_seconds{queue="batch"}) > 6 * 3600
        labels: {severity: ticket}
        annotations: {summary: "A batch has waited for six hours. Add workers."}
      - alert: QuietframeRefusesWork
        expr: max by (cell, reason) (rate(quietframe_refusals_total{reason!="key_reused"}[5m])) > 0
        for: 10m
        labels: {severity: page}
        annotations: {summary: "Uploads are turned away: {{ $labels.reason }}."}
      - alert: QuietframeBudgetNearlyFull
        expr: max by (cell, budget) (quietframe_stored_bytes / quietframe_budget_bytes) > 0.8
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "The {{ $labels.budget }} budget is over 80% full."}
      - alert: QuietframeJobsFail
        expr: >-
          max by (cell) (rate(quietframe_jobs_total{outcome="failed"}[15m]))
          > 0.05 * max by (cell) (rate(quietframe_jobs_total{outcome="done"}[15m]))
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "More than one job in twenty fails. The workers' logs have the codes."}
      - alert: QuietframeWorkersDie
        expr: max by (cell) (increase(quietframe_recovered_total[30m])) > 2
        labels: {severity: ticket}
        annotations: {summary: "Workers die in the middle of jobs. They may lack memory."}
      - alert: QuietframeTicketsLost
        expr: max by (cell) (increase(quietframe_reissued_total[30m])) > 10
        labels: {severity: ticket}
        annotations: {summary: "Something else takes from the RQ queue, such as a stock rq worker."}
      - alert: QuietframeJobsVanish
        expr: max by (cell) (increase(quietframe_vanished_total[30m])) > 0
        labels: {severity: page}
        annotations: {summary: "Redis has lost accepted jobs. It may be evicting keys."}
      - alert: QuietframeRedisRisksLoss
        expr: max by (cell) (quietframe_redis_risks) > 0
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "Redis is set up so that it could lose jobs. /health says how."}
      - alert: QuietframeCamerasDegraded
        expr: max by (cell) (quietframe_cameras_degraded) > 0
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "Cameras have gone noisy, blurred or blank. /v1/cameras says which."}
      - alert: QuietframeCamerasSilent
        expr: max by (cell) (quietframe_cameras_silent) > 0
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "Cameras have stopped sending. /v1/cameras says which."}
      - alert: QuietframeCamerasFull
        expr: max by (cell) (quietframe_cameras / quietframe_cameras_limit) >= 1
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "New cameras are not remembered. Raise QUIETFRAME_MAX_CAMERAS."}
      - alert: QuietframeWebhooksDropped
        expr: max by (cell) (increase(quietframe_webhooks_total{outcome="dropped"}[1h])) > 0
        labels: {severity: ticket}
        annotations: {summary: "A webhook failed on every try."}
