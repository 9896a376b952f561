"""One editor for every processor, laid out here from its declaration and drawn by kernels."""
