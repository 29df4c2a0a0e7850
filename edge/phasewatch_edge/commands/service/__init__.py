"""Installs a bundle as a service of systemd, and removes it."""
