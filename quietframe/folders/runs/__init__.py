"""One module for each way to go over files: one file, a tree, a watched folder, a scoring."""
