// The editor's kernels, as fdfkernels/editor defines them.
#pragma once

#include <stdint.h>

enum { MOVE, PRESS, RELEASE, RIGHT_CLICK, WHEEL_TURN, KEY, LEAVE, CANCEL, TICK }; // events
typedef enum { BEGIN, CHANGE, END } Part; // of a gesture
enum { NOTCH = 120, BACKSPACE = 8, ENTER = 13, ESCAPE = 27 };
enum { MOST_DAMAGE = 800, PROBE_FRAMES = 4096 };

typedef struct { // the first fields of the LAYOUT record
    int64_t width, height, memory_bytes;
} Layout;

typedef struct {
    int32_t left, top, right, bottom;
} Area;

typedef struct Editor Editor;
struct Editor { // the first fields of the EDITOR record
    const Layout *layout;
    double *values;
    const int64_t *monitor;
    uint32_t *pixels;
    void *context;
    void (*edit)(Editor *editor, int64_t part, int64_t port);
    void (*restart)(Editor *editor);
    void (*render)(Editor *editor, int64_t frames);
    void (*send)(Editor *editor, int64_t status, int64_t data1, int64_t data2);
    int64_t width, height, latency, tail;
    double scale, sample_rate, bpm;
    int64_t wants_keys, damage_count;
    Area damage[MOST_DAMAGE];
    float audio[2][PROBE_FRAMES];
};

extern const Layout editor_layout;
void editor_event(Editor *editor, int64_t kind, int64_t x, int64_t y, int64_t detail,
                  int64_t is_fine, int64_t ms);
void editor_paint(Editor *editor);
