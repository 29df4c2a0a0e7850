"""The bedside page: a small web server, who may use it, and what it shows."""
