"""The ward's page in Chromium, on a real Mosquitto, with real monitors or very many made up."""
