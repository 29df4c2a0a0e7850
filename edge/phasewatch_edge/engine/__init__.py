"""The model file, the blocks that it is loaded into, and the kernel that runs on them."""
