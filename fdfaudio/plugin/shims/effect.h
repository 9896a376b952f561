// What a bundle is, as data. The build generates it from the effect's declarations.
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { MAX_PARAMETERS = 64, MAX_CONTROLS = 64 };

typedef struct {
    const char *label;
    double code; // what the kernel reads
} Option;

// A parameter's value is a number in its unit, or else the index of one of its options.
typedef struct {
    uint32_t id;
    const char *title, *unit;
    double low, high, taper, initial;
    bool is_whole, is_switch, is_bypass, is_tempo, is_tempo_switch;
    const Option *options;
    int slot; // among the kernel's controls, unless this is the tempo switch
} Parameter;

typedef struct {
    double slots[MAX_CONTROLS];
} Controls;

typedef struct {
    char uri[64];
    const char *name, *vendor, *version, *vst3_categories;
    uint8_t class_id[16];
    double longest_s, max_sample_rate;
    Controls controls; // as they are by default
    int parameter_count;
    Parameter parameters[MAX_PARAMETERS];
} Effect;

extern const Effect effect;
extern const unsigned char baked_filter[];
