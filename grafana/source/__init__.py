"""The typed source of the dashboards. `python -m grafana.source` writes them."""
