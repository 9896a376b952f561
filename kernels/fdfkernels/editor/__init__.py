"""The editor's kernels, which handle input events and draw into a pixel buffer.

They are compiled once for all processors, which differ only in their layout data.
"""
