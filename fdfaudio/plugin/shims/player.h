// One running effect: the kernel's memory. It belongs to one thread at a time.
#pragma once

#include <stddef.h>

#include "effect.h"

typedef struct {
    void *memory; // null while closed
    size_t size;
    double sample_rate;
    int channels;
    bool has_played;
} Player;

bool player_accepts(double sample_rate);

// Allocate, for one or two channels. False if the rate is absurd or memory is short.
bool player_open(Player *player, double sample_rate, int channels);
void player_close(Player *player);

// These two do not allocate.
void player_reset(Player *player);
void player_run(Player *player, const Controls *controls, float *const x[2], float *const y[2],
                size_t start, size_t stop);
