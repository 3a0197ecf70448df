# For a headend that has Prometheus in place of vmagent. Set the site, the URL and the password.
global:
  scrape_interval: 30s
  scrape_timeout: 25s
  external_labels:
    site: minami

scrape_configs:
  - job_name: catvmon
    static_configs:
      - targets: ["127.0.0.1:11550"]  # every shard and every replica of this headend

remote_write:
  - url: http://central.example:8428/api/v1/write
    basic_auth:
      username: catvmon
      password_file: central.password
