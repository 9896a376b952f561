// The VST3 plugin: one object that is component, processor and controller.
#pragma once

#include <stdatomic.h>
#include <string.h>

#include "player.h"
#include "vst3_abi.h"

typedef struct Plugin Plugin;

// The plugin, as the host sees it through one interface.
typedef struct {
    const void *methods;
    Plugin *plugin;
} Face;

struct Plugin {
    Face component, processor, needs, controller;
    atomic_uint references;

    // Any thread: the latest value of each parameter, which is what the host shows and saves.
    _Atomic double values[MAX_PARAMETERS];
    _Atomic double host_bpm; // 0 if the host gives none
    atomic_bool is_restored; // the audio thread has yet to take up `values`

    // The main thread, while inactive.
    double sample_rate;
    Speakers speakers[2]; // by direction

    // The audio thread, while active. It has values of its own, since the controller hears of
    // automation late, and must not set the sound back.
    Player player;
    double playing[MAX_PARAMETERS];
};

extern const ComponentMethods component_methods;
extern const ProcessorMethods processor_methods;
extern const NeedsMethods needs_methods;
extern const ControllerMethods controller_methods;

// A new plugin with one reference, as its component. Null if memory is short.
Face *plugin_create(void);

// What every face answers alike.
Result plugin_query(void *self, const Uid interface, void **object);
uint32_t plugin_retain(void *self);
uint32_t plugin_release(void *self);
Result plugin_initialize(void *self, void *host);
Result plugin_terminate(void *self);
Result plugin_load(void *self, Stream *stream);
Result plugin_save(void *self, Stream *stream);

static inline Plugin *plugin_of(void *self) {
    return ((Face *)self)->plugin;
}

static inline bool same_uid(const Uid a, const Uid b) {
    return memcmp(a, b, sizeof(Uid)) == 0;
}

static inline bool is_bus(int32_t media, int32_t direction, int32_t bus) {
    return media == MEDIA_AUDIO && (direction == INPUT || direction == OUTPUT) && bus == 0;
}

static inline int channels_of(Speakers speakers) {
    return __builtin_popcountll(speakers);
}

static inline void widen(Text text, const char *ascii) {
    int n = 0;
    for (; ascii[n] && n < TEXT_LENGTH - 1; n++)
        text[n] = ascii[n];
    text[n] = 0;
}
