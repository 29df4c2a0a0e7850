"""Other programs and brokers, which sources and outputs both use."""
