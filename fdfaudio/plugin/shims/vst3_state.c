// The saved state: a header, then each parameter's id and value, all little-endian.
//
// Loading skips an unknown id and gives a missing one its default, so parameters may come and go
// within a version. A state that is damaged or of a later version changes nothing.
#include "parameter.h"
#include "vst3.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the state is written as it lies");

#define MAGIC "fdfa"
enum { VERSION = 1 };

typedef struct {
    char magic[4];
    uint32_t version, count;
} Header;

typedef struct __attribute__((packed)) {
    uint32_t id;
    double value;
} Entry;

typedef Result Transfer(void *stream, void *bytes, int32_t count, int32_t *done);

// A stream may read or write fewer bytes than it is asked to.
static bool in_full(Transfer *transfer, Stream *stream, void *bytes, int32_t count) {
    for (int32_t total = 0, done = 0; total < count; total += done, done = 0)
        if (transfer(stream, (char *)bytes + total, count - total, &done) != OK || done <= 0)
            return false;
    return true;
}

Result plugin_save(void *self, Stream *stream) {
    if (!stream)
        return INVALID;
    Header header = {MAGIC, VERSION, effect.parameter_count};
    bool is_written = in_full((*stream)->write, stream, &header, sizeof header);
    for (int i = 0; is_written && i < effect.parameter_count; i++) {
        Entry entry = {effect.parameters[i].id, plugin_of(self)->values[i]};
        is_written = in_full((*stream)->write, stream, &entry, sizeof entry);
    }
    return is_written ? OK : FAILED;
}

static bool read_values(Stream *stream, double values[]) {
    Header header;
    if (!in_full((*stream)->read, stream, &header, sizeof header) ||
        memcmp(header.magic, MAGIC, sizeof header.magic) != 0 || header.version != VERSION)
        return false;
    for (int i = 0; i < effect.parameter_count; i++)
        values[i] = effect.parameters[i].initial;
    for (uint32_t n = 0; n < header.count; n++) {
        Entry entry;
        if (!in_full((*stream)->read, stream, &entry, sizeof entry))
            return false;
        int i = parameter_find(entry.id);
        if (i >= 0)
            values[i] = parameter_allowed(&effect.parameters[i], entry.value);
    }
    return true;
}

Result plugin_load(void *self, Stream *stream) {
    Plugin *plugin = plugin_of(self);
    double values[MAX_PARAMETERS];
    if (!stream || !read_values(stream, values))
        return REFUSED;
    for (int i = 0; i < effect.parameter_count; i++)
        plugin->values[i] = values[i];
    plugin->is_restored = true;
    return OK;
}
