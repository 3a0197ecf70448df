global:
  scrape_interval: 30s
  scrape_timeout: 25s
  external_labels:
    site: "%{SITE}"

scrape_configs:
  - job_name: catvmon
    static_configs:
      - targets: ["127.0.0.1:11550"]  # every shard and every replica of this headend
