# For the Compose stack. Elsewhere, change the two targets.
global:
  scrape_interval: 30s
  scrape_timeout: 25s  # a large plant's page takes longer than the default of 10 s
  evaluation_interval: 30s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: catvmon
    static_configs:
      - targets: ["catvmon:11550"]  # every shard and every replica
