// What an LV2 host sends: features, ports' values, MIDI, and its tempo and position.
#pragma once

#include "lv2_abi.h"
#include "player.h"

// The URIDs of the URIs that we read. All are 0 if the host lacks the urid:map feature.
typedef struct {
    Urid midi, object, blank, position, int32, int64, float32, float64;
    Urid bpm, speed, bar, bar_beat, beats_per_bar, beat_unit, beat;
} Urids;

static inline int first_control_port(void) {
    return description.is_instrument ? 2 : 4;
}

// The ports for events and latency lie among the controls, where they were first released.
static inline int port_of_control(int i) {
    int others = description.has_events + description.has_latency;
    return first_control_port() + i + (i < description.lv2_events_at ? 0 : others);
}

static inline int control_of_port(int64_t port) { // or -1
    for (int i = 0; i < description.parameter_count; i++)
        if (port_of_control(i) == port)
            return i;
    return -1;
}

void *find_feature(const Feature *const *features, const char *uri); // its data, or null
double value_from_port(const Parameter *parameter, float port);
Urids urids_from(const Feature *const *features);
void take_event(Player *player, const Urids *urids, const Atom *event);
