"""The board's side of the wire: replay, and synthetic signals to replay."""
