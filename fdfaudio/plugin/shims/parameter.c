#include <float.h>

#include "description.h"

static double clamp(double x, double low, double high) {
    return fmin(fmax(x, low), high);
}

// The number with the fewest decimals within `slack` of x.
static double roundest(double x, double slack) {
    for (double scale = 1; scale < 1e12; scale *= 10) {
        double rounded = round(x * scale) / scale;
        if (fabs(rounded - x) <= slack)
            return rounded;
    }
    return x;
}

int parameter_find(uint32_t id) {
    for (int i = 0; i < description.parameter_count; i++)
        if (description.parameters[i].id == id)
            return i;
    return -1;
}

double parameter_allowed(const Parameter *parameter, double value) {
    if (isnan(value))
        return parameter->initial;
    return clamp(parameter->is_whole ? round(value) : value, parameter->low, parameter->high);
}

void parameter_defaults(double values[]) {
    for (int i = 0; i < description.parameter_count; i++)
        values[i] = description.parameters[i].initial;
}

double value_from_float(float value) {
    return roundest(value, fabs(value) * FLT_EPSILON / 2);
}

double value_from_knob(const Parameter *parameter, double position) {
    if (isnan(position))
        return parameter->initial;
    double range = parameter->high - parameter->low;
    position = clamp(position, 0, 1);
    if (parameter->is_whole) // each step takes an equal part of the knob's range
        return parameter->low + fmin(floor(position * (range + 1)), range);
    double rise = range * pow(position, parameter->taper);
    double value = roundest(parameter->low + rise, rise * parameter->taper * FLT_EPSILON / 2);
    return parameter_allowed(parameter, value);
}

double value_to_knob(const Parameter *parameter, double value) {
    double rise = parameter_allowed(parameter, value) - parameter->low;
    return rise > 0 ? pow(rise / (parameter->high - parameter->low), 1 / parameter->taper) : 0;
}
