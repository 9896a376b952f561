// Rebuild MIDI messages. VST3 delivers notes as events, and each controller of each channel as a
// parameter.
#include "vst3.h"

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, KEY_PRESSURE = 0xA0, CONTROL = 0xB0 };
enum { PRESSURE = 0xD0, WHEEL = 0xE0 };
enum { PRESSURE_CONTROLLER = 128, WHEEL_CONTROLLER = 129 };
enum { BREATH = 2, VOLUME = 7, PAN = 10, EXPRESSION = 11, TIMBRE = 74 };
enum { FULL = 127, MOST_BEND = 16383 };

// An id holds the channel and the controller's number, so it is stable if the list changes.
enum { FIRST_ID = 0x4D490000 };

static uint32_t id_of(int channel, int controller) {
    return FIRST_ID | channel << 8 | controller;
}

static int channel_of(uint32_t id) {
    return id >> 8 & 0xF;
}

// The list has the first controllers channel by channel, and then each later one on all channels.
// So none of them moves when another is added.
enum { FIRST_CONTROLLERS = 18, LATER_ONES_AT = MIDI_CHANNELS * FIRST_CONTROLLERS };

int midi_find(uint32_t id) {
    for (int n = 0; n < description.controller_count; n++)
        if (id == id_of(channel_of(id), description.controllers[n]))
            return n < FIRST_CONTROLLERS ? channel_of(id) * FIRST_CONTROLLERS + n
                                         : n * MIDI_CHANNELS + channel_of(id);
    return -1;
}

static double resting_position(int controller) {
    if (controller == BREATH || controller == VOLUME)
        return 100.0 / FULL;
    if (controller == PAN || controller == TIMBRE)
        return 64.0 / FULL;
    return controller == WHEEL_CONTROLLER ? 0.5 : controller == EXPRESSION;
}

// Hosts hide a parameter that cannot be automated, or that has "MIDI CC" in its title.
void midi_describe(int index, ParameterInfo *info) {
    bool is_later = index >= LATER_ONES_AT;
    int channel = is_later ? index % MIDI_CHANNELS : index / FIRST_CONTROLLERS;
    int controller =
        description.controllers[is_later ? index / MIDI_CHANNELS : index % FIRST_CONTROLLERS];
    *info = (ParameterInfo){.id = id_of(channel, controller)};
    info->default_position = resting_position(controller);
    char title[TEXT_LENGTH];
    snprintf(title, sizeof title, "MIDI CC %d|%d", channel, controller);
    widen(info->title, title);
    widen(info->short_title, title);
}

static int steps(double position, int most) {
    return lround(fmin(fmax(position, 0), 1) * most);
}

void midi_control(Player *player, uint32_t id, double position) {
    int channel = channel_of(id), controller = id & 0xFF, bend = steps(position, MOST_BEND);
    if (controller == WHEEL_CONTROLLER)
        player_receive(player, WHEEL | channel, bend & FULL, bend >> 7);
    else if (controller == PRESSURE_CONTROLLER)
        player_receive(player, PRESSURE | channel, steps(position, FULL), 0);
    else
        player_receive(player, CONTROL | channel, controller, steps(position, FULL));
}

void midi_play(Player *player, const Event *event) {
    int channel = event->channel & 0xF, note = event->pitch;
    if (note < 0 || note > FULL)
        return;
    if (event->type == EVENT_NOTE_ON) // the softest note must not round to a note-off
        player_receive(player, NOTE_ON | channel, note,
                       fmax(steps(event->velocity, FULL), event->velocity > 0));
    else if (event->type == EVENT_NOTE_OFF)
        player_receive(player, NOTE_OFF | channel, note, 0);
    else if (event->type == EVENT_KEY_PRESSURE)
        player_receive(player, KEY_PRESSURE | channel, note, steps(event->pressure, FULL));
}

static Result assignment(void *self, int32_t bus, int16_t channel, int16_t controller,
                         uint32_t *id) {
    if (bus != 0 || channel < 0 || channel >= MIDI_CHANNELS || controller < 0 ||
        controller > WHEEL_CONTROLLER || midi_find(id_of(channel, controller)) < 0)
        return REFUSED;
    *id = id_of(channel, controller);
    return OK;
}

const MappingMethods mapping_methods = {
    .unknown = {plugin_query, plugin_retain, plugin_release},
    .assignment = assignment,
};
