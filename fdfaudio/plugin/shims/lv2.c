// The LV2 interface. The host keeps the control ports, so it saves and restores them too.
#include <lv2/core/lv2.h>
#include <math.h>
#include <stdlib.h>

#include "parameter.h"
#include "player.h"

// Two inputs, two outputs, then the parameters: the order of the ports in lv2.py.
enum { FIRST_INPUT = 0, FIRST_OUTPUT = 2, FIRST_PARAMETER = 4 };

typedef struct {
    Player player;
    Controls controls;
    float *ports[FIRST_PARAMETER + MAX_PARAMETERS];
    float last_read[MAX_PARAMETERS];
} Plugin;

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double sample_rate,
                              const char *bundle, const LV2_Feature *const *features) {
    Plugin *plugin = calloc(1, sizeof *plugin);
    if (!plugin || !player_open(&plugin->player, sample_rate, 2)) {
        free(plugin);
        return NULL;
    }
    plugin->controls = effect.controls;
    for (int i = 0; i < effect.parameter_count; i++)
        plugin->last_read[i] = NAN;
    return plugin;
}

static void connect_port(LV2_Handle handle, uint32_t index, void *data) {
    Plugin *plugin = handle;
    if (index < FIRST_PARAMETER + MAX_PARAMETERS)
        plugin->ports[index] = data;
}

static void activate(LV2_Handle handle) {
    Plugin *plugin = handle;
    player_reset(&plugin->player);
}

static void read_controls(Plugin *plugin) {
    for (int i = 0; i < effect.parameter_count; i++) {
        const float *port = plugin->ports[FIRST_PARAMETER + i];
        if (!port || *port == plugin->last_read[i])
            continue;
        const Parameter *parameter = &effect.parameters[i];
        double value = value_from_float(plugin->last_read[i] = *port);
        // LV2 has the opposite of bypass, "enabled", and any switch is on above zero.
        if (parameter->is_switch && !isnan(value))
            value = parameter->is_bypass ? value <= 0 : value > 0;
        parameter_apply(parameter, value, &plugin->controls);
    }
}

static void run(LV2_Handle handle, uint32_t frames) {
    Plugin *plugin = handle;
    read_controls(plugin);
    player_run(&plugin->player, &plugin->controls, plugin->ports + FIRST_INPUT,
               plugin->ports + FIRST_OUTPUT, 0, frames);
}

static void cleanup(LV2_Handle handle) {
    Plugin *plugin = handle;
    player_close(&plugin->player);
    free(plugin);
}

static const void *extension_data(const char *uri) {
    return NULL;
}

static const LV2_Descriptor descriptor = {
    .URI = effect.uri,
    .instantiate = instantiate,
    .connect_port = connect_port,
    .activate = activate,
    .run = run,
    .cleanup = cleanup,
    .extension_data = extension_data,
};

LV2_SYMBOL_EXPORT const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    return index == 0 ? &descriptor : NULL;
}
