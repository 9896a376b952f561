// What a bundle is, as data. The build generates it from the library's declarations.
#pragma once

#include <stdint.h>

#include "system.h"

enum { MAX_PARAMETERS = 64, MAX_CONTROLS = 64, MAX_CONTROLLERS = 32 };

typedef struct {
    const char *label;
    double code; // what the kernel reads
} Option;

// A unit that may be typed after a number. The last in a list is the empty one.
typedef struct {
    const char *text;
    double worth;
    bool is_per_rate; // the worth is to be divided by the sample rate
} Spelling;

typedef enum { PLAIN, BYPASS, TEMPO, FOLLOWS_HOST, TRIM } Role;

// A parameter's value is a number in its unit, or else the index of one of its options.
typedef struct {
    uint32_t id;
    const char *title, *unit;
    double low, high, taper, initial;
    bool is_whole, is_switch;
    Role role;
    const Option *options;
    const Spelling *spellings;
    int slot; // among the kernel's controls, or -1
    int trims; // the earlier parameter that a TRIM is added to
} Parameter;

typedef struct {
    double slots[MAX_CONTROLS];
} Controls;

typedef struct {
    char uri[64];
    const char *name, *vendor, *version, *vst3_categories;
    uint8_t class_id[16];
    bool is_instrument, has_latency;
    double limits[3]; // the kernel's own
    double min_sample_rate, max_sample_rate;
    double ramp_s; // in which the kernel reaches a new level
    double tail_s, tail_frames; // together, the longest tail at any setting
    Controls controls; // the values of those that no parameter sets
    int controller_count;
    const uint8_t *controllers; // of MIDI, that an instrument follows
    int parameter_count;
    Parameter parameters[MAX_PARAMETERS];
} Description;

extern const Description description;
extern const unsigned char baked_filters[];
