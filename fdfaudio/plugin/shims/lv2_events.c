#include "lv2_events.h"

void *find_feature(const Feature *const *features, const char *uri) {
    while (features && *features && strcmp((*features)->uri, uri) != 0)
        features++;
    return features && *features ? (*features)->data : NULL;
}

double value_from_port(const Parameter *parameter, float port) {
    double value = value_from_float(port);
    // LV2 has the opposite of bypass, "enabled", and any switch is on above zero.
    if (parameter->is_switch && !isnan(value))
        value = parameter->role == BYPASS ? value <= 0 : value > 0;
    return parameter_allowed(parameter, value);
}

Urids urids_from(const Feature *const *features) {
    const UridMap *host = find_feature(features, LV2 "urid#map");
    if (!host)
        return (Urids){0};
#define URID(name) host->map(host->self, LV2 name)
    return (Urids){
        .midi = URID("midi#MidiEvent"),
        .object = URID("atom#Object"),
        .blank = URID("atom#Blank"),
        .position = URID("time#Position"),
        .int32 = URID("atom#Int"),
        .int64 = URID("atom#Long"),
        .float32 = URID("atom#Float"),
        .float64 = URID("atom#Double"),
        .bpm = URID("time#beatsPerMinute"),
        .speed = URID("time#speed"),
        .bar = URID("time#bar"),
        .bar_beat = URID("time#barBeat"),
        .beats_per_bar = URID("time#beatsPerBar"),
        .beat_unit = URID("time#beatUnit"),
        .beat = URID("time#beat"),
    };
}

// A property's number, in whichever type the host chose, or `otherwise`.
static double number(const Urids *urids, const Container *object, Urid key, double otherwise) {
    for (const Item *item = NULL; (item = next_item(object, item));) {
        const void *body = item + 1;
        if (item->key != key)
            continue;
        if (item->atom.type == urids->float32)
            return value_from_float(*(const float *)body);
        if (item->atom.type == urids->float64)
            return *(const double *)body;
        if (item->atom.type == urids->int32)
            return *(const int32_t *)body;
        if (item->atom.type == urids->int64)
            return *(const int64_t *)body;
    }
    return otherwise;
}

// Update the clock from a time:Position. A property that it omits keeps its value.
static void take_position(Clock *clock, const Urids *urids, const Container *position) {
#define NUMBER(key, otherwise) number(urids, position, urids->key, otherwise)
    double by_bars = NUMBER(bar, NAN) * NUMBER(beats_per_bar, NAN) + NUMBER(bar_beat, NAN);
    double beat = NUMBER(beat, by_bars) * 4 / NUMBER(beat_unit, 4);
    clock->bpm = NUMBER(bpm, clock->bpm);
    clock->is_rolling = NUMBER(speed, clock->is_rolling) == 1;
    if (isfinite(beat))
        clock->beat = beat;
}

void take_event(Player *player, const Urids *urids, const Atom *event) {
    const Container *object = (const Container *)event;
    if (!event->type)
        return;
    if (event->type == urids->midi && event->size <= 3) {
        uint8_t bytes[3] = {0};
        memcpy(bytes, event + 1, event->size);
        player_receive(player, bytes[0], bytes[1], bytes[2]);
    } else if ((event->type == urids->object || event->type == urids->blank) &&
               object->kind == urids->position)
        take_position(&player->clock, urids, object);
}
