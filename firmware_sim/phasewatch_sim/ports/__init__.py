"""Where a simulated board meets its reader."""
