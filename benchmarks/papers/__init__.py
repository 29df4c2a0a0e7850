"""The five papers' experiments, rerun causally through the real kernel.

Each module has `experiments()`, which yields (experiment, the paper's figure, ours), and
`figure(path)`, which draws its docs page's picture.
"""
