// The parameters, as the host's generic controls show them. It calls these on its main thread.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "parameter.h"
#include "vst3.h"

static const Parameter *with_id(uint32_t id) {
    int i = parameter_find(id);
    return i < 0 ? NULL : &effect.parameters[i];
}

// With no editor, the controller has no state of its own.
static Result no_state(void *self, Stream *stream) {
    return OK;
}

static int32_t parameter_count(void *self) {
    return effect.parameter_count;
}

static Result parameter_info(void *self, int32_t index, ParameterInfo *info) {
    if (index < 0 || index >= effect.parameter_count)
        return INVALID;
    const Parameter *parameter = &effect.parameters[index];
    bool is_list = parameter->options && !parameter->is_switch;
    *info = (ParameterInfo){
        .id = parameter->id,
        .steps = parameter->is_whole ? parameter->high - parameter->low : 0,
        .default_position = value_to_knob(parameter, parameter->initial),
        .flags = CAN_AUTOMATE | (is_list ? IS_LIST : 0) | (parameter->is_bypass ? IS_BYPASS : 0),
    };
    widen(info->title, parameter->title);
    widen(info->short_title, parameter->title);
    widen(info->unit, parameter->unit);
    return OK;
}

static Result to_text(void *self, uint32_t id, double position, Text text) {
    const Parameter *parameter = with_id(id);
    if (!parameter)
        return INVALID;
    double value = value_from_knob(parameter, position), size = fabs(value);
    int decimals = parameter->is_whole || size >= 1000 ? 0 : size >= 100 ? 1 : size >= 10 ? 2 : 3;
    char number[TEXT_LENGTH];
    snprintf(number, sizeof number, "%.*f", decimals, value);
    widen(text, parameter->options ? parameter->options[(int)value].label : number);
    return OK;
}

// An option's label, or a number with or without its unit. NaN for anything else.
static double parse(const Parameter *parameter, const char *text) {
    if (parameter->options) {
        for (int n = 0; n <= parameter->high; n++)
            if (strcasecmp(text, parameter->options[n].label) == 0)
                return n;
        return NAN;
    }
    char *rest;
    double value = strtod(text, &rest);
    return rest != text && (!*rest || strcasecmp(rest, parameter->unit) == 0) ? value : NAN;
}

static Result from_text(void *self, uint32_t id, const char16_t *text, double *position) {
    const Parameter *parameter = with_id(id);
    if (!parameter)
        return INVALID;
    char unspaced[TEXT_LENGTH] = {0};
    for (int n = 0; *text && n < TEXT_LENGTH - 1; text++)
        if (*text != ' ')
            unspaced[n++] = *text < 128 ? *text : '?';
    double value = parse(parameter, unspaced);
    if (isnan(value))
        return REFUSED;
    *position = value_to_knob(parameter, value);
    return OK;
}

static double to_value(void *self, uint32_t id, double position) {
    const Parameter *parameter = with_id(id);
    return parameter ? value_from_knob(parameter, position) : 0;
}

static double from_value(void *self, uint32_t id, double value) {
    const Parameter *parameter = with_id(id);
    return parameter ? value_to_knob(parameter, value) : 0;
}

static double get_position(void *self, uint32_t id) {
    int i = parameter_find(id);
    return i < 0 ? 0 : value_to_knob(&effect.parameters[i], plugin_of(self)->values[i]);
}

static Result set_position(void *self, uint32_t id, double position) {
    int i = parameter_find(id);
    if (i < 0)
        return INVALID;
    plugin_of(self)->values[i] = value_from_knob(&effect.parameters[i], position);
    return OK;
}

// The plugin never changes a parameter by itself, so it has nothing to tell a handler.
static Result set_handler(void *self, void *handler) {
    return OK;
}

static void *create_view(void *self, const char *name) {
    return NULL;
}

const ControllerMethods controller_methods = {
    .unknown = {plugin_query, plugin_retain, plugin_release},
    .initialize = plugin_initialize,
    .terminate = plugin_terminate,
    .set_component_state = plugin_load,
    .set_state = no_state,
    .get_state = no_state,
    .parameter_count = parameter_count,
    .parameter_info = parameter_info,
    .to_text = to_text,
    .from_text = from_text,
    .to_value = to_value,
    .from_value = from_value,
    .get_position = get_position,
    .set_position = set_position,
    .set_handler = set_handler,
    .create_view = create_view,
};
