// The numba kernels, as fdfkernels/plugin.py defines them. None allocates, locks or fails.
#pragma once

#include <stdint.h>

enum { KERNEL_ALIGNMENT = 64 };

// The bytes of memory for one instance: a multiple of the alignment.
int64_t kernel_size(const void *filter, double longest_s, double sample_rate, int64_t channels);

// Make a new instance of zeroed memory.
void kernel_start(void *memory, const void *filter, double longest_s, double sample_rate,
                  int64_t channels);

// y = the effect on x. Any of the buffers may be the same. One channel uses x0 and y0 alone.
void kernel_run(void *memory, const double *controls, const float *x0, const float *x1, float *y0,
                float *y1, int64_t frames);

// The frames that these controls sound for, after the input ends.
int64_t kernel_tail(const void *filter, const double *controls, double sample_rate);
