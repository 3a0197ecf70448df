"""Compliance reports from the journal."""
