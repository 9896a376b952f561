// The part of LV2's binary interface that an editor needs.
#pragma once

#include <stdbool.h>

#include "lv2_abi.h"

#define LV2_UI "http://lv2plug.in/ns/extensions/ui#"

typedef void Write(void *controller, uint32_t port, uint32_t size, uint32_t protocol,
                   const void *data);

typedef struct {
    void *self;
    int (*resize)(void *self, int width, int height);
} Resize;

typedef struct {
    void *self;
    void (*touch)(void *self, uint32_t port, bool is_grabbed);
} Touch;

typedef struct { // a list of them ends with one that has no key
    int32_t context;
    uint32_t subject;
    Urid key;
    uint32_t size;
    Urid type;
    const void *value;
} HostOption;

typedef struct {
    int (*idle)(void *self);
} IdleInterface;

typedef struct UiDescriptor {
    const char *uri;
    void *(*instantiate)(const struct UiDescriptor *descriptor, const char *plugin,
                         const char *bundle, Write *write, void *controller, void **widget,
                         const Feature *const *features);
    void (*cleanup)(void *self);
    void (*port_event)(void *self, uint32_t port, uint32_t size, uint32_t protocol,
                       const void *data);
    const void *(*extension_data)(const char *uri);
} UiDescriptor;
