# Each runbook link is relative to the repository. Put your copy's address in front of it.
groups:
  - name: pickpace
    rules:
      - record: pickpace:published:increase1h
        expr: sum by (source) (increase(pickpace_records_total{outcome="published"}[1h]))

      - alert: PickpaceSlowAtPeak
        expr: |
          max by (source, endpoint) (poll_interval_seconds > 60 and pickpace_min_interval_seconds < 60)
          and on (source) pickpace_peak == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }}.{{ $labels.endpoint }} is polled less than once a minute at peak."
          runbook_url: docs/alerts.md#pickpaceslowatpeak

      - alert: PickpaceBatchMode
        expr: max by (source) (pickpace_batch_mode) == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} is down to batch pulls."
          runbook_url: docs/alerts.md#pickpacebatchmode

      - alert: PickpaceStaleData
        expr: |
          max by (source, endpoint) (pickpace_data_age_seconds > 900 + 2 * pickpace_min_interval_seconds)
          and on (source, endpoint) pickpace_endpoints{state!~"paused|deferred|batch"}
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The data of {{ $labels.source }}.{{ $labels.endpoint }} is stale."
          runbook_url: docs/alerts.md#pickpacestaledata

      - alert: PickpaceNotWhole
        expr: min by (source, endpoint) (pickpace_poll_whole) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Polls of {{ $labels.source }}.{{ $labels.endpoint }} cannot be shown to have read every row."
          runbook_url: docs/alerts.md#pickpacenotwhole

      - alert: PickpaceSourceUnowned
        expr: max by (source) (pickpace_source_owned) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No replica polls {{ $labels.source }}."
          runbook_url: docs/alerts.md#pickpacesourceunowned

      - alert: PickpaceDown
        expr: absent(pickpace_build_info)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No Pickpace replica answers."
          runbook_url: docs/alerts.md#pickpacedown

      - alert: PickpaceLowVolume
        expr: |
          pickpace:published:increase1h < 0.25 * (pickpace:published:increase1h offset 1w)
          and (pickpace:published:increase1h offset 1w) > 100
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} publishes under a quarter of what it did a week ago."
          runbook_url: docs/alerts.md#pickpacelowvolume

      - alert: PickpaceInvalidRecords
        expr: |
          max by (source, endpoint) (validation_failure_rate) > 0.05
          and sum by (source, endpoint) (rate(pickpace_records_total{outcome="dead"}[15m])) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Over 5% of the new records of {{ $labels.source }}.{{ $labels.endpoint }} are invalid."
          runbook_url: docs/alerts.md#pickpaceinvalidrecords

      - alert: PickpaceRetries
        expr: sum by (source) (rate(pickpace_retries_total[15m])) / sum by (source) (rate(pickpace_requests_total[15m])) > 0.15
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Over 15% of the requests to {{ $labels.source }} are retries."
          runbook_url: docs/alerts.md#pickpaceretries

      - alert: PickpaceDeadLettersGrowing
        expr: |
          max by (source) (pickpace_dead_letters) - max by (source) (pickpace_dead_letters offset 1h) > 100
          or sum by (source) (increase(pickpace_dead_letters_dropped_total[1h])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The dead stream of {{ $labels.source }} is growing, or full."
          runbook_url: docs/alerts.md#pickpacedeadlettersgrowing

      - alert: PickpaceSinkLag
        expr: max by (source, sink) (pickpace_sink_lag_entries) > 10000 or max by (source, sink) (pickpace_sink_failing) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The sink {{ $labels.sink }} is behind on {{ $labels.source }}."
          runbook_url: docs/alerts.md#pickpacesinklag

      - alert: PickpaceSchemaDrift
        expr: sum by (source, endpoint) (increase(pickpace_schema_drift_total[1h])) > 0
        labels: { severity: info }
        annotations:
          summary: "The rows of {{ $labels.source }}.{{ $labels.endpoint }} have changed shape."
          runbook_url: docs/alerts.md#pickpaceschemadrift

      - alert: PickpaceUndelivered
        expr: max by (source) (pickpace_undelivered_events) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A sink has refused events of {{ $labels.source }} for good."
          runbook_url: docs/alerts.md#pickpaceundelivered

      - alert: PickpaceRedisFilling
        expr: max(pickpace_redis_memory_bytes / pickpace_redis_memory_limit_bytes) > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Redis is over 80% full. When it is full, polling stops."
          runbook_url: docs/alerts.md#pickpaceredisfilling
