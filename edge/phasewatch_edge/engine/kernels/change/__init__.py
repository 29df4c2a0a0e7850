"""The kernels behind `changed`: the detectors and their control charts."""
