// An engine, as fdfkernels/plugin defines it. None of these allocates, locks or fails.
#pragma once

#include <stdint.h>

enum { KERNEL_ALIGNMENT = 64 };

// The bytes of memory for one instance: a multiple of the alignment.
int64_t kernel_size(const void *filters, const double *limits, double sample_rate,
                    int64_t channels);

// Make a new instance of zeroed memory.
void kernel_start(void *memory, const void *filters, const double *limits, double sample_rate,
                  int64_t channels);

// y = the engine on x. Any of the buffers may be the same. One channel uses x0 and y0 alone, and an
// instrument no x at all. `beat` is the host's position in quarter notes, or NaN.
typedef void Run(void *memory, const double *controls, double beat, const float *x0,
                 const float *x1, float *y0, float *y1, int64_t frames);
Run kernel_run, avx2_run; // the second is there on x86-64 alone

// Act on a MIDI message, from the next frame on.
void kernel_receive(void *memory, int64_t status, int64_t data1, int64_t data2);

int64_t kernel_latency(const void *filters, const double *controls, double sample_rate);
