"""The blocks that prepare any signal: filters, drift, and stuck channels."""
