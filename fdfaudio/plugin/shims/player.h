// One running kernel: its memory, and the host's clock. It belongs to one thread at a time.
#pragma once

#include <stddef.h>

#include "description.h"
#include "kernel.h"
#include "monitor.h"

typedef struct {
    double bpm; // 0 if the host gives none
    double beat; // of the next frame, in quarter notes; NaN if the host gives none
    bool is_rolling;
} Clock;

typedef struct {
    void *memory; // null while closed
    size_t size;
    double sample_rate;
    int channels;
    Run *run; // the fastest version that this CPU can run
    Monitor *monitor; // receives levels and notes for the editor; may be null
    bool has_played, has_received;
    Clock clock;
    double controls[MAX_PARAMETERS];
} Player;

bool player_accepts(double sample_rate);

// Allocate, for one or two channels. False if the rate is unsupported or malloc fails.
bool player_open(Player *player, double sample_rate, int channels, Monitor *monitor);
void player_close(Player *player);

// The rest do not allocate. `values` are those of the parameters, each within its range.
void player_reset(Player *player);
void player_receive(Player *player, uint8_t status, uint8_t data1, uint8_t data2);
void player_run(Player *player, const double values[], float *const x[2], float *const y[2],
                size_t start, size_t stop);
uint32_t player_latency(const double values[], double sample_rate);
int64_t player_tail(const double values[], double sample_rate, double host_bpm);
