"""The HTTP server: metrics, health checks, the API and the status page."""
