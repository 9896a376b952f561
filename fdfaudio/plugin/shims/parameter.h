// Convert and clamp the parameter values that hosts send. Any thread may call these.
#pragma once

#include "description.h"

// The index of the parameter with this id, or -1.
int parameter_find(uint32_t id);

// The nearest value that is allowed. NaN becomes the default.
double parameter_allowed(const Parameter *parameter, double value);

void parameter_defaults(double values[]);

// Hosts keep values and knob positions as floats, in which 350.1 ms is off by a thousandth of a
// sample. These two return the shortest decimal that rounds to the same float.
double value_from_float(float value);
double value_from_knob(const Parameter *parameter, double position);

double value_to_knob(const Parameter *parameter, double value);
