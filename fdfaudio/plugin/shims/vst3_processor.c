// IAudioProcessor. `process` and `set_processing` run on the audio thread, and the rest on the
// main thread.
#include "vst3.h"

// Mono to mono, mono to stereo, or stereo to stereo. An instrument has no input.
static Result set_speakers(void *self, Speakers *in, int32_t inputs, Speakers *out,
                           int32_t outputs) {
    Plugin *plugin = plugin_of(self);
    if (inputs != !description.is_instrument || outputs != 1)
        return REFUSED;
    Speakers heard = inputs ? *in : *out;
    if (channels_of(heard) < 1 || channels_of(heard) > channels_of(*out) || channels_of(*out) > 2)
        return REFUSED;
    plugin->speakers[INPUT] = heard;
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

// This uses the controller's values, since the host asks before the processor gets the change.
static uint32_t latency(void *self) {
    Plugin *plugin = plugin_of(self);
    return plugin->told_latency = player_latency(plugin->shown, plugin->sample_rate);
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

static uint32_t tail(void *self) {
    double frames =
        ceil(description.tail_s * plugin_of(self)->sample_rate + description.tail_frames);
    return frames < INT32_MAX ? frames : UINT32_MAX; // kInfiniteTail
}

// A bus's first and last buffer, which are the same if it is mono. False if it has none.
static bool find_buffers(const Bus *buses, int32_t count, float *buffers[2]) {
    if (count < 1 || buses->channels < 1 || !buses->buffers)
        return false;
    buffers[0] = buses->buffers[0];
    buffers[1] = buses->buffers[buses->channels - 1];
    return buffers[0] && buffers[1];
}

static Result play(Plugin *plugin, Block *block) {
    float *x[2], *y[2];
    if (block->frames <= 0 || !find_buffers(block->outputs, block->output_count, y))
        return OK; // the host is only passing on changes
    if (!plugin->player.memory)
        return NOT_READY;
    if (block->sample_type != SAMPLE_FLOAT32 || block->outputs->channels != plugin->player.channels)
        return INVALID;
    if (!find_buffers(block->inputs, block->input_count, x)) // an inactive input bus is silence
        x[0] = x[1] = memset(y[0], 0, block->frames * sizeof(float));
    block->outputs->silent_channels = 0;

    for (int32_t start = 0, stop; start < block->frames; start = stop) {
        int32_t due = automation_take(plugin, block, start);
        stop = due < block->frames ? due : block->frames;
        player_run(&plugin->player, plugin->playing, x, y, start, stop);
    }
    return OK;
}

static void take_transport(Clock *clock, const Transport *transport) {
    uint32_t flags = transport ? transport->flags : 0;
    if (flags & HAS_TEMPO)
        clock->bpm = transport->bpm;
    clock->beat = flags & HAS_BEAT ? transport->project_beat : NAN;
    clock->is_rolling = flags & IS_ROLLING;
}

static Result process(void *self, Block *block) {
    Plugin *plugin = plugin_of(self);
    if (atomic_exchange(&plugin->is_restored, false))
        for (int i = 0; i < description.parameter_count; i++)
            plugin->playing[i] = plugin->saved[i];
    take_transport(&plugin->player.clock, block->transport);
    automation_open(plugin, block);
    Result result = play(plugin, block);
    automation_take(plugin, block, NEVER);
    if (atomic_exchange(&plugin->owes_latency, false))
        report_latency(plugin);
    return result;
}

static uint32_t needs(void *self) {
    return NEEDS_TEMPO | NEEDS_BEAT | NEEDS_ROLLING;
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
