"""The installer and the service, on a Debian virtual machine with a real systemd."""
