"""The editor of every processor: it takes events, and draws into a buffer of pixels.

It is compiled once. All that differs from one processor to the next is a layout, which is data.
"""
