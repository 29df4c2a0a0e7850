"""Each stage's blocks, and the checks that a model passes on its way into them."""
