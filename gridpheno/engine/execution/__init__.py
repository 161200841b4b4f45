"""Cutting a job into tasks, and running them on this machine or on a cluster."""
