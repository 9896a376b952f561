// The LV2 interface. The host keeps the control ports, so it saves and restores them too.
#include "lv2_events.h"

typedef struct {
    Monitor monitor; // must be first: the editor casts the instance to a Monitor
    Player player;
    Urids urids;
    // The ports, in the order of lv2.py. An instrument has no inputs.
    float *inputs[2], *outputs[2], *controls[MAX_PARAMETERS];
    const Container *events;
    float *latency;
    float last_read[MAX_PARAMETERS];
    double values[MAX_PARAMETERS];
} Plugin;

static void *instantiate(const Descriptor *descriptor, double sample_rate, const char *bundle,
                         const Feature *const *features) {
    Plugin *plugin = calloc(1, sizeof *plugin);
    if (!plugin || !player_open(&plugin->player, sample_rate, 2, &plugin->monitor)) {
        free(plugin);
        return NULL;
    }
    plugin->urids = urids_from(features);
    parameter_defaults(plugin->values);
    for (int i = 0; i < description.parameter_count; i++)
        plugin->last_read[i] = NAN;
    return plugin;
}

static void connect_port(void *self, uint32_t index, void *data) {
    Plugin *plugin = self;
    int64_t place = (int64_t)index - first_control_port();
    int others = description.has_events + description.has_latency;
    if (place < -2)
        plugin->inputs[place + 4] = data;
    else if (place < 0)
        plugin->outputs[place + 2] = data;
    else if (place < description.lv2_events_at)
        plugin->controls[place] = data;
    else if (place == description.lv2_events_at && description.has_events)
        plugin->events = data;
    else if (place < description.lv2_events_at + others)
        plugin->latency = data;
    else if (place - others < description.parameter_count)
        plugin->controls[place - others] = data;
}

static void activate(void *self) {
    Plugin *plugin = self;
    player_reset(&plugin->player);
}

static void read_controls(Plugin *plugin) {
    for (int i = 0; i < description.parameter_count; i++) {
        const float *port = plugin->controls[i];
        if (port && *port != plugin->last_read[i])
            plugin->values[i] =
                value_from_port(&description.parameters[i], plugin->last_read[i] = *port);
    }
}

static void run(void *self, uint32_t frames) {
    Plugin *plugin = self;
    Player *player = &plugin->player;
    float **y = plugin->outputs, **x = description.is_instrument ? y : plugin->inputs;
    read_controls(plugin);
    if (description.has_latency && plugin->latency)
        *plugin->latency = player_latency(plugin->values, player->sample_rate);

    const Container *events = plugin->events;
    int64_t played = 0;
    for (const Item *event = NULL; events && (event = next_item(events, event));) {
        int64_t due = event->frame < frames ? event->frame : frames;
        if (due > played) {
            player_run(player, plugin->values, x, y, played, due);
            played = due;
        }
        take_event(player, &plugin->urids, &event->atom);
    }
    player_run(player, plugin->values, x, y, played, frames);
}

static void cleanup(void *self) {
    Plugin *plugin = self;
    player_close(&plugin->player);
    free(plugin);
}

static const void *extension_data(const char *uri) {
    return NULL;
}

static const Descriptor descriptor = {
    .uri = description.uri,
    .instantiate = instantiate,
    .connect_port = connect_port,
    .activate = activate,
    .run = run,
    .cleanup = cleanup,
    .extension_data = extension_data,
};

EXPORT const Descriptor *lv2_descriptor(uint32_t index) {
    return index == 0 ? &descriptor : NULL;
}
