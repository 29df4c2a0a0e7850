"""The kernels that prepare any signal: filters, drift, and stuck channels."""
