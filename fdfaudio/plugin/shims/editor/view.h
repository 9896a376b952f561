// An open editor: its kernels, its window and its probe, a second Player. Main thread only.
#pragma once

#include "editor.h"
#include "player.h"

enum { TICK_MS = 33 };

typedef struct Window Window;

typedef struct {
    // The LV2 or VST3 shim fills these in.
    void *owner;
    void (*edit)(void *owner, Part part, int parameter);
    double *values;
    Monitor *monitor;
    double scale; // as the host says, or 0

    Editor *editor; // null while closed
    Window *window;
    Player probe;
    double probed[MAX_PARAMETERS];
    int64_t ticked_ms;
    bool is_busy, is_watching, has_keys;
} View;

// Its size in pixels, whether or not it is open.
Area view_area(const View *view);
bool view_open(View *view, void *parent);
void view_close(View *view);
// Handle the window's events, send a TICK if one is due, and repaint what has changed.
void view_idle(View *view);
void view_event(View *view, int kind, int x, int y, int detail, bool is_fine);
void view_paint(View *view);

// The window system's interface, implemented by x11.c or win32.c.
bool window_is_possible(void);
Window *window_open(View *view, void *parent);
void window_close(Window *window);
void *window_handle(Window *window);
int window_socket(Window *window); // the X connection's file descriptor, or -1
void window_poll(Window *window);
bool window_is_visible(Window *window);
void window_show(Window *window, Area area);
void window_take_keys(Window *window, bool takes);
int64_t clock_ms(void);
