// What the audio thread publishes for editors to read, which is all that the two share.
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "system.h"

enum { MONITOR_WORDS = 266 };

typedef struct {
    atomic_int watchers; // editors that can be seen: with none, no level is measured
    _Atomic double sample_rate, bpm; // 0 until they are known
    int64_t words[MONITOR_WORDS]; // the MONITOR of fdfkernels/editor/records.py
} Monitor;

#if HAS_EDITOR
void editor_hear(int64_t words[], const float *left, const float *right, int64_t frames,
                 double sample_rate, int64_t is_output);
void editor_note(int64_t words[], int64_t status, int64_t data1, int64_t data2);
#else
#define editor_hear(...) (void)0
#define editor_note(...) (void)0
#endif
