// Values as a host shows them, and as people type them.
#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>

#include "parameter.h"
#include "vst3.h"

void show_value(const Plugin *plugin, const Parameter *parameter, double value, Text text) {
    double size = fabs(value);
    int decimals = parameter->is_whole || size >= 1000 ? 0 : size >= 100 ? 1 : size >= 10 ? 2 : 3;
    decimals += parameter->high <= 0.01 ? 2 : 0;
    const char *unit = plugin->is_in_ardour ? parameter->unit : "";
    char number[TEXT_LENGTH];
    snprintf(number, sizeof number, "%.*f%s%s", decimals, value, *unit ? " " : "", unit);
    widen(text, parameter->options ? parameter->options[(int)value].label : number);
}

// Whether plain text spells these words.
static bool spells(const char *plain, const char *words) {
    for (; *words; words++)
        if (*words != ' ' && *words != *plain++)
            return false;
    return !*plain;
}

// In ASCII and lower case, with no spaces, and with the decimal mark that `strtod` expects.
static void make_plain(char plain[TEXT_LENGTH], const Character *text) {
    enum { NO_BREAK_SPACE = 0xA0, MICRO = 0xB5, MU = 0x3BC, MINUS = 0x2212 };
    int n = 0;
    for (Character c; (c = *text++) && n < TEXT_LENGTH - 1;) {
        if (c == '.')
            plain[n++] = *localeconv()->decimal_point;
        else if (c == MICRO || c == MU)
            plain[n++] = 'u';
        else if (c == MINUS)
            plain[n++] = '-';
        else if (c != ' ' && c != NO_BREAK_SPACE)
            plain[n++] = c < 128 ? tolower(c) : '?';
    }
    plain[n] = 0;
}

double read_value(const Plugin *plugin, const Parameter *parameter, const Character *text) {
    char plain[TEXT_LENGTH], *unit;
    make_plain(plain, text);
    if (parameter->options) {
        for (int n = 0; n <= parameter->high; n++)
            if (spells(plain, parameter->options[n].label))
                return n;
        return NAN;
    }
    double number = strtod(plain, &unit);
    for (const Spelling *spelling = parameter->spellings; unit != plain; spelling++) {
        if (spells(unit, spelling->text))
            return number * spelling->worth / (spelling->is_per_rate ? plugin->sample_rate : 1);
        if (!*spelling->text)
            break;
    }
    return NAN;
}
