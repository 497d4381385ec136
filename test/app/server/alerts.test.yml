# In each test the source "bad" must fire, and no other.
rule_files: [../../../config/prometheus/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'poll_interval_seconds{source="bad",endpoint="e"}', values: 90x30 }
      - { series: 'poll_interval_seconds{source="good",endpoint="e"}', values: 90x30 }
      - { series: 'poll_interval_seconds{source="night",endpoint="e"}', values: 90x30 }
      - { series: 'pickpace_min_interval_seconds{source="bad",endpoint="e"}', values: 2x30 }
      - { series: 'pickpace_min_interval_seconds{source="good",endpoint="e"}', values: 90x30 }
      - { series: 'pickpace_min_interval_seconds{source="night",endpoint="e"}', values: 2x30 }
      - { series: 'pickpace_peak{source="bad"}', values: 1x30 }
      - { series: 'pickpace_peak{source="good"}', values: 1x30 }
      - { series: 'pickpace_peak{source="night"}', values: 0x30 }
    alert_rule_test:
      - { alertname: PickpaceSlowAtPeak, eval_time: 0m }
      - alertname: PickpaceSlowAtPeak
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, source: bad, endpoint: e }
            exp_annotations:
              {
                summary: "bad.e is polled less than once a minute at peak.",
                runbook_url: "docs/alerts.md#pickpaceslowatpeak",
              }
  - interval: 1m
    input_series:
      - { series: 'pickpace_batch_mode{source="bad"}', values: 1x9 }
      - { series: 'pickpace_batch_mode{source="good"}', values: 0x9 }
    alert_rule_test:
      - { alertname: PickpaceBatchMode, eval_time: 0m }
      - alertname: PickpaceBatchMode
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, source: bad }
            exp_annotations: { summary: "bad is down to batch pulls.", runbook_url: "docs/alerts.md#pickpacebatchmode" }
  - interval: 1m
    input_series:
      - { series: 'pickpace_data_age_seconds{source="bad",endpoint="e"}', values: 0+60x30 }
      - { series: 'pickpace_min_interval_seconds{source="bad",endpoint="e"}', values: 2x30 }
      - { series: 'pickpace_data_age_seconds{source="good",endpoint="e"}', values: 0+60x30 }
      - { series: 'pickpace_min_interval_seconds{source="good",endpoint="e"}', values: 2x30 }
      - { series: 'pickpace_endpoints{source="bad",endpoint="e",state="backoff"}', values: 1x30 }
      - { series: 'pickpace_endpoints{source="good",endpoint="e",state="paused"}', values: 1x30 }
    alert_rule_test:
      - { alertname: PickpaceStaleData, eval_time: 0m }
      - alertname: PickpaceStaleData
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: critical, source: bad, endpoint: e }
            exp_annotations: { summary: "The data of bad.e is stale.", runbook_url: "docs/alerts.md#pickpacestaledata" }
  - interval: 1m
    input_series:
      - { series: 'pickpace_source_owned{source="bad",instance="a"}', values: 0x9 }
      - { series: 'pickpace_source_owned{source="good",instance="a"}', values: 0x9 }
      - { series: 'pickpace_source_owned{source="good",instance="b"}', values: 1x9 }
    alert_rule_test:
      - { alertname: PickpaceSourceUnowned, eval_time: 0m }
      - alertname: PickpaceSourceUnowned
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, source: bad }
            exp_annotations: { summary: "No replica polls bad.", runbook_url: "docs/alerts.md#pickpacesourceunowned" }
  - interval: 1m
    input_series:
      - { series: 'pickpace_build_info{version="1"}', values: 1x3 }
    alert_rule_test:
      - { alertname: PickpaceDown, eval_time: 0m }
      - alertname: PickpaceDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No Pickpace replica answers.", runbook_url: "docs/alerts.md#pickpacedown" }
  - interval: 1m
    input_series:
      - { series: 'pickpace_records_total{source="bad",endpoint="e",outcome="dead"}', values: 0+6x30 }
      - { series: 'validation_failure_rate{source="bad",endpoint="e"}', values: 0.06x30 }
      - { series: 'pickpace_records_total{source="bad",endpoint="e",outcome="duplicate"}', values: 0+900x30 }
      - { series: 'pickpace_records_total{source="good",endpoint="e",outcome="dead"}', values: 0+4x30 }
      - { series: 'validation_failure_rate{source="good",endpoint="e"}', values: 0.04x30 }
    alert_rule_test:
      - { alertname: PickpaceInvalidRecords, eval_time: 0m }
      - alertname: PickpaceInvalidRecords
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, source: bad, endpoint: e }
            exp_annotations:
              {
                summary: "Over 5% of the new records of bad.e are invalid.",
                runbook_url: "docs/alerts.md#pickpaceinvalidrecords",
              }
  - interval: 1m
    input_series:
      - { series: 'pickpace_retries_total{source="bad"}', values: 0+16x30 }
      - { series: 'pickpace_requests_total{source="bad"}', values: 0+100x30 }
      - { series: 'pickpace_retries_total{source="good"}', values: 0+14x30 }
      - { series: 'pickpace_requests_total{source="good"}', values: 0+100x30 }
    alert_rule_test:
      - { alertname: PickpaceRetries, eval_time: 0m }
      - alertname: PickpaceRetries
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, source: bad }
            exp_annotations:
              { summary: "Over 15% of the requests to bad are retries.", runbook_url: "docs/alerts.md#pickpaceretries" }
  - interval: 1m
    input_series:
      - { series: 'pickpace_dead_letters{source="bad"}', values: 0+2x90 }
      - { series: 'pickpace_dead_letters{source="good"}', values: 5000x90 }
    alert_rule_test:
      - { alertname: PickpaceDeadLettersGrowing, eval_time: 0m }
      - alertname: PickpaceDeadLettersGrowing
        eval_time: 80m
        exp_alerts:
          - exp_labels: { severity: warning, source: bad }
            exp_annotations:
              {
                summary: "The dead stream of bad is growing, or full.",
                runbook_url: "docs/alerts.md#pickpacedeadlettersgrowing",
              }
  - interval: 1m
    input_series:
      - { series: 'pickpace_sink_lag_entries{source="bad",sink="s"}', values: 20000x20 }
      - { series: 'pickpace_sink_lag_entries{source="good",sink="s"}', values: 50x20 }
      - { series: 'pickpace_sink_failing{source="good",sink="s"}', values: 0x20 }
    alert_rule_test:
      - { alertname: PickpaceSinkLag, eval_time: 0m }
      - alertname: PickpaceSinkLag
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, source: bad, sink: s }
            exp_annotations: { summary: "The sink s is behind on bad.", runbook_url: "docs/alerts.md#pickpacesinklag" }
  - interval: 1m
    input_series:
      - { series: 'pickpace_schema_drift_total{source="bad",endpoint="e"}', values: 0x4 1x9 }
      - { series: 'pickpace_schema_drift_total{source="good",endpoint="e"}', values: 3x14 }
    alert_rule_test:
      - { alertname: PickpaceSchemaDrift, eval_time: 0m }
      - alertname: PickpaceSchemaDrift
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: info, source: bad, endpoint: e }
            exp_annotations:
              { summary: "The rows of bad.e have changed shape.", runbook_url: "docs/alerts.md#pickpaceschemadrift" }
  - interval: 1m
    input_series:
      - { series: 'pickpace_poll_whole{source="bad",endpoint="e"}', values: 0x9 }
      - { series: 'pickpace_poll_whole{source="good",endpoint="e"}', values: 0 0 1x7 }
    alert_rule_test:
      - { alertname: PickpaceNotWhole, eval_time: 0m }
      - alertname: PickpaceNotWhole
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, source: bad, endpoint: e }
            exp_annotations:
              {
                summary: "Polls of bad.e cannot be shown to have read every row.",
                runbook_url: "docs/alerts.md#pickpacenotwhole",
              }
  - interval: 1m
    input_series:
      - { series: 'pickpace_undelivered_events{source="bad"}', values: 2x9 }
      - { series: 'pickpace_undelivered_events{source="good"}', values: 0x9 }
    alert_rule_test:
      - { alertname: PickpaceUndelivered, eval_time: 0m }
      - alertname: PickpaceUndelivered
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, source: bad }
            exp_annotations:
              {
                summary: "A sink has refused events of bad for good.",
                runbook_url: "docs/alerts.md#pickpaceundelivered",
              }
  - interval: 1m
    input_series:
      - { series: pickpace_redis_memory_bytes, values: 70+1x20 }
      - { series: pickpace_redis_memory_limit_bytes, values: 100x20 }
    alert_rule_test:
      - { alertname: PickpaceRedisFilling, eval_time: 10m }
      - alertname: PickpaceRedisFilling
        eval_time: 17m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              {
                summary: "Redis is over 80% full. When it is full, polling stops.",
                runbook_url: "docs/alerts.md#pickpaceredisfilling",
              }
