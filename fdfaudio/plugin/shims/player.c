#include "player.h"

#include <stdlib.h>
#include <string.h>

#include "kernel.h"

static void start_afresh(Player *player) {
    // Writing every page now also spares the audio thread their page faults.
    memset(player->memory, 0, player->size);
    kernel_start(player->memory, baked_filter, effect.longest_s, player->sample_rate,
                 player->channels);
    player->has_played = false;
}

bool player_accepts(double sample_rate) {
    return sample_rate >= 1 && sample_rate <= effect.max_sample_rate;
}

bool player_open(Player *player, double sample_rate, int channels) {
    player_close(player);
    if (!player_accepts(sample_rate))
        return false;
    size_t size = kernel_size(baked_filter, effect.longest_s, sample_rate, channels);
    void *memory = aligned_alloc(KERNEL_ALIGNMENT, size);
    if (!memory)
        return false;
    *player = (Player){memory, size, sample_rate, channels, false};
    start_afresh(player);
    return true;
}

void player_close(Player *player) {
    free(player->memory);
    *player = (Player){0};
}

void player_reset(Player *player) {
    if (player->has_played)
        start_afresh(player);
}

void player_run(Player *player, const Controls *controls, float *const x[2], float *const y[2],
                size_t start, size_t stop) {
    if (start == stop)
        return;
    kernel_run(player->memory, controls->slots, x[0] + start, x[1] + start, y[0] + start,
               y[1] + start, stop - start);
    player->has_played = true;
}
