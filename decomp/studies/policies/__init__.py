"""`decomp evaluate --policy`: what a saved policy does on a tree, on fresh paths or on a table of them."""
