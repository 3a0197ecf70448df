apiVersion: 1

datasources:
  - name: Prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      # Not less than the scrape interval, or graphs of rates have holes.
      timeInterval: 1m
