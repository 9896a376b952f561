// Levels and notes, which the audio thread writes and editors read. They share nothing else.
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "system.h"

enum { MONITOR_WORDS = 266 };

typedef struct {
    atomic_int watchers; // the number of visible editors; with none, levels are not measured
    _Atomic double sample_rate, bpm; // 0 until they are known
    int64_t words[MONITOR_WORDS]; // the MONITOR of fdfkernels/editor/records.py
} Monitor;

#if HAS_EDITOR
void editor_meters(int64_t words[], const float *left, const float *right, int64_t frames,
                   double sample_rate, int64_t is_output);
void editor_keys(int64_t words[], int64_t status, int64_t data1, int64_t data2);
#else
#define editor_meters(...) (void)0
#define editor_keys(...) (void)0
#endif
