apiVersion: 1

providers:
  - name: catvmon
    folder: catvmon
    type: file
    allowUiUpdates: false
    options:
      path: /var/lib/grafana/dashboards
