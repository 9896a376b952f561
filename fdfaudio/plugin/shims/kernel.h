// A processor's kernel, as fdfkernels/contract.py defines it.
#pragma once

#include <stdint.h>

enum { KERNEL_ALIGNMENT = 64, NO_ROOM = 1000 };

typedef struct {
    const float *first;
    int64_t frame_bytes, channel_bytes;
} Audio;

typedef struct {
    Audio x, y;
    int64_t frames;
    double beat;
    const double *const *signals;
} KernelBlock;

int64_t kernel_size(const void *setup, double sample_rate, int64_t channels);
void kernel_start(void *memory, const void *setup, double sample_rate, int64_t channels);
typedef void Run(void *memory, const double *controls, const KernelBlock *block);
Run kernel_run, avx2_run; // avx2_run exists on x86-64 only
int64_t kernel_receive(void *memory, int64_t status, int64_t data1, int64_t data2);
int64_t kernel_latency(const void *setup, const double *controls, double sample_rate);
int64_t kernel_tail(const void *setup, const double *controls, double sample_rate);
