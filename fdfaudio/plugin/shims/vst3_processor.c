// The audio. The host calls `process` and `set_processing` on its audio thread, and the rest on
// its main thread.
#include "kernel.h"
#include "parameter.h"
#include "vst3.h"

// Mono to mono, mono to stereo, or stereo to stereo.
static Result set_speakers(void *self, Speakers *in, int32_t inputs, Speakers *out,
                           int32_t outputs) {
    Plugin *plugin = plugin_of(self);
    if (inputs != 1 || outputs != 1 || channels_of(*in) < 1 ||
        channels_of(*in) > channels_of(*out) || channels_of(*out) > 2)
        return REFUSED;
    plugin->speakers[INPUT] = *in;
    plugin->speakers[OUTPUT] = *out;
    return OK;
}

static Result get_speakers(void *self, int32_t direction, int32_t bus, Speakers *speakers) {
    if (!is_bus(MEDIA_AUDIO, direction, bus))
        return INVALID;
    *speakers = plugin_of(self)->speakers[direction];
    return OK;
}

static Result can_process(void *self, int32_t sample_type) {
    return sample_type == SAMPLE_FLOAT32 ? OK : REFUSED;
}

static uint32_t latency(void *self) {
    return 0;
}

static Result set_up(void *self, Setup *setup) {
    if (setup->sample_type != SAMPLE_FLOAT32 || !player_accepts(setup->sample_rate))
        return REFUSED;
    plugin_of(self)->sample_rate = setup->sample_rate;
    return OK;
}

static Result set_processing(void *self, uint8_t on) {
    if (on)
        player_reset(&plugin_of(self)->player);
    return OK;
}

static void take_values(const Plugin *plugin, double values[]) {
    for (int i = 0; i < effect.parameter_count; i++)
        values[i] = plugin->values[i];
}

// The kernel's controls for some values, at the host's tempo if there is one and they ask for it.
static Controls controls_for(const double values[], double host_bpm) {
    Controls controls = effect.controls;
    const Parameter *tempo = NULL;
    bool follows_host = false;
    for (int i = 0; i < effect.parameter_count; i++) {
        const Parameter *parameter = &effect.parameters[i];
        if (parameter->is_tempo)
            tempo = parameter;
        if (parameter->is_tempo_switch)
            follows_host = values[i];
        else
            parameter_apply(parameter, values[i], &controls);
    }
    if (follows_host && host_bpm > 0)
        parameter_apply(tempo, host_bpm, &controls);
    return controls;
}

static uint32_t tail(void *self) {
    Plugin *plugin = plugin_of(self);
    double values[MAX_PARAMETERS];
    take_values(plugin, values);
    Controls controls = controls_for(values, plugin->host_bpm);
    int64_t frames = kernel_tail(baked_filter, controls.slots, plugin->sample_rate);
    return frames < UINT32_MAX ? frames : UINT32_MAX; // which stands for endless
}

// Take each parameter's points up to `frame`, and return the frame of the first that is left.
static int32_t automate(Plugin *plugin, Changes *changes, int32_t taken[], int32_t frame) {
    int32_t next = INT32_MAX, queues = changes ? (*changes)->count(changes) : 0;
    for (int32_t q = 0; q < queues; q++) {
        Queue *queue = (*changes)->queue(changes, q);
        int i = queue ? parameter_find((*queue)->parameter_id(queue)) : -1;
        if (i < 0)
            continue;
        for (int32_t points = (*queue)->count(queue); taken[i] < points; taken[i]++) {
            int32_t due;
            double position;
            if ((*queue)->point(queue, taken[i], &due, &position) != OK)
                continue;
            if (due > frame) {
                next = due < next ? due : next;
                break;
            }
            plugin->playing[i] = value_from_knob(&effect.parameters[i], position);
            plugin->values[i] = plugin->playing[i];
        }
    }
    return next;
}

// A bus's first and last buffer, which are the same if it is mono. False if it has none.
static bool find_buffers(const Bus *buses, int32_t count, float *buffers[2]) {
    if (count < 1 || buses->channels < 1 || !buses->buffers)
        return false;
    buffers[0] = buses->buffers[0];
    buffers[1] = buses->buffers[buses->channels - 1];
    return buffers[0] && buffers[1];
}

static Result play(Plugin *plugin, Block *block, int32_t taken[]) {
    float *x[2], *y[2];
    if (block->frames <= 0 || !find_buffers(block->outputs, block->output_count, y))
        return OK; // the host is only passing on changes
    if (!plugin->player.memory)
        return NOT_READY;
    if (block->sample_type != SAMPLE_FLOAT32 || block->outputs->channels != plugin->player.channels)
        return INVALID;
    if (!find_buffers(block->inputs, block->input_count, x)) // switched off, so silent
        x[0] = x[1] = memset(y[0], 0, block->frames * sizeof(float));
    block->outputs->silent_channels = 0;

    for (int32_t start = 0, stop; start < block->frames; start = stop) {
        int32_t next = automate(plugin, block->changes, taken, start);
        stop = next < block->frames ? next : block->frames;
        Controls controls = controls_for(plugin->playing, plugin->host_bpm);
        player_run(&plugin->player, &controls, x, y, start, stop);
    }
    return OK;
}

static Result process(void *self, Block *block) {
    Plugin *plugin = plugin_of(self);
    if (atomic_exchange(&plugin->is_restored, false))
        take_values(plugin, plugin->playing);
    if (block->transport && block->transport->flags & HAS_TEMPO)
        plugin->host_bpm = block->transport->bpm;

    int32_t taken[MAX_PARAMETERS] = {0};
    Result result = play(plugin, block, taken);
    automate(plugin, block->changes, taken, INT32_MAX);
    return result;
}

static uint32_t needs(void *self) {
    return NEEDS_TEMPO;
}

const ProcessorMethods processor_methods = {
    .unknown = {plugin_query, plugin_retain, plugin_release},
    .set_speakers = set_speakers,
    .get_speakers = get_speakers,
    .can_process = can_process,
    .latency = latency,
    .set_up = set_up,
    .set_processing = set_processing,
    .process = process,
    .tail = tail,
};

const NeedsMethods needs_methods = {
    .unknown = {plugin_query, plugin_retain, plugin_release},
    .needs = needs,
};
