# The source "bad" must fire, and no other. This test has a file of its own because a week by the minute is slow to evaluate.
rule_files: [../../../config/prometheus/alerts.yml]
evaluation_interval: 5m
tests:
  - interval: 10m
    input_series:
      - { series: 'pickpace_records_total{source="bad",outcome="published"}', values: 0+50x1000 50001+1x40 }
      - { series: 'pickpace_records_total{source="good",outcome="published"}', values: 0+50x1041 }
    alert_rule_test:
      - { alertname: PickpaceLowVolume, eval_time: 0m }
      - alertname: PickpaceLowVolume
        eval_time: 172h
        exp_alerts:
          - exp_labels: { severity: warning, source: bad }
            exp_annotations:
              {
                summary: "bad publishes under a quarter of what it did a week ago.",
                runbook_url: "docs/alerts.md#pickpacelowvolume",
              }
