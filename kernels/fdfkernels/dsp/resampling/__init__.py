"""Resampling: double the rate through a low-pass, then read as the transparent filter does."""
