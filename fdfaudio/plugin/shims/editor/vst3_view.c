// The editor as a VST3 view. Hosts create views they never show, so `attach` does the work.
#include "vst3.h"
#include "vst3_view_abi.h"

typedef struct {
    Face face, scaling, socket, timer;
    atomic_uint references;
    Plugin *plugin;
    Frame *frame;
    RunLoop *loop;
    void *parent;
    View view;
} PlugView;

static PlugView *whole_of(void *self) {
    return ((Face *)self)->owner;
}

static void edit(Editor *editor, int64_t part, int64_t i) {
    Plugin *plugin = ((View *)editor->context)->owner;
    Handler *handler = plugin->handler;
    const Parameter *parameter = &description.parameters[i];
    double position = value_to_knob(parameter, plugin->shown[i]);
    if (part == CHANGE) {
        // A stopped host does not pass edits to the processor, so store this one directly.
        plugin->saved[i] = plugin->shown[i];
        plugin->is_restored = true;
        if (handler)
            (*handler)->perform_edit(handler, parameter->id, position);
        controller_methods.set_position(&plugin->controller, parameter->id, position);
    } else if (handler)
        (part == BEGIN ? (*handler)->begin_edit : (*handler)->end_edit)(handler, parameter->id);
}

static Result supports(void *self, const char *type) {
    return type && strcmp(type, WINDOW_TYPE) == 0 ? OK : REFUSED;
}

static Result attach(void *self, void *parent, const char *type) {
    PlugView *whole = whole_of(self);
    if (supports(self, type) != OK || whole->view.editor || !view_open(&whole->view, parent))
        return REFUSED;
    whole->parent = parent;
    Frame *frame = whole->frame;
    int socket = window_socket(whole->view.window);
    if (socket >= 0 && frame &&
        (*frame)->unknown.query(frame, RUN_LOOP_UID, (void **)&whole->loop) == OK) {
        (*whole->loop)->watch_socket(whole->loop, &whole->socket, socket);
        (*whole->loop)->start_timer(whole->loop, &whole->timer, TICK_MS);
    }
    view_idle(&whole->view);
    return OK;
}

static Result detach(void *self) {
    PlugView *whole = whole_of(self);
    RunLoop *loop = whole->loop;
    whole->loop = NULL;
    if (loop) {
        (*loop)->stop_timer(loop, &whole->timer);
        (*loop)->forget_socket(loop, &whole->socket);
        (*loop)->unknown.release(loop);
    }
    view_close(&whole->view);
    return OK;
}

static uint32_t retain(void *self) {
    return ++whole_of(self)->references;
}

static uint32_t release(void *self) {
    PlugView *whole = whole_of(self);
    uint32_t references = --whole->references;
    if (references == 0) {
        whole->references = 1 << 30; // the run loop may still release its handlers during `detach`
        detach(self);
        plugin_release(&whole->plugin->controller);
        free(whole);
    }
    return references;
}

static Result query(void *self, const Uid interface, void **object) {
    PlugView *whole = whole_of(self);
    *object = same_uid(interface, UNKNOWN_UID) || same_uid(interface, VIEW_UID) ? &whole->face
              : same_uid(interface, SCALING_UID)                                ? &whole->scaling
              : same_uid(interface, SOCKET_HANDLER_UID)                         ? &whole->socket
              : same_uid(interface, TIMER_HANDLER_UID)                          ? &whole->timer
                                                                                : NULL;
    if (*object)
        retain(self);
    return *object ? OK : NO_INTERFACE;
}

// Some hosts intercept key events before the plugin's window, and forward them here.
static Result key_down(void *self, Character character, int16_t code, int16_t modifiers) {
    View *view = &whole_of(self)->view;
    if (!view->has_keys)
        return REFUSED;
    int key = code == KEY_RETURN || code == KEY_ENTER ? ENTER
              : code == KEY_BACK                      ? BACKSPACE
              : code == KEY_ESCAPE                    ? ESCAPE
              : code == KEY_SPACE                     ? ' '
                                                      : character;
    view_event(view, KEY, 0, 0, key, false);
    return key ? OK : REFUSED;
}

static Result key_up(void *self, Character character, int16_t code, int16_t modifiers) {
    return whole_of(self)->view.has_keys ? OK : REFUSED;
}

static Result wheel(void *self, float distance) {
    return REFUSED;
}

static Result get_size(void *self, Area *area) {
    if (!area)
        return INVALID;
    *area = view_area(&whole_of(self)->view);
    return OK;
}

static Result set_size(void *self, Area *area) {
    return OK;
}

static Result focus(void *self, uint8_t has_it) {
    return OK;
}

static Result set_frame(void *self, Frame *frame) {
    whole_of(self)->frame = frame;
    return OK;
}

static Result can_resize(void *self) {
    return REFUSED;
}

static Result set_scale(void *self, float scale) {
    PlugView *whole = whole_of(self);
    Area before = view_area(&whole->view);
    whole->view.scale = scale;
    Area area = view_area(&whole->view);
    if (area.right == before.right)
        return OK;
    if (whole->view.editor) {
        detach(self);
        attach(self, whole->parent, WINDOW_TYPE);
    }
    if (whole->frame)
        (*whole->frame)->resize(whole->frame, &whole->face, &area);
    return OK;
}

static void on_timer(void *self) {
    view_idle(&whole_of(self)->view);
}

static void on_socket(void *self, int socket) {
    on_timer(self);
}

static const ViewMethods view_methods = {
    .unknown = {query, retain, release},
    .supports = supports,
    .attach = attach,
    .remove = detach,
    .wheel = wheel,
    .key_down = key_down,
    .key_up = key_up,
    .get_size = get_size,
    .set_size = set_size,
    .focus = focus,
    .set_frame = set_frame,
    .can_resize = can_resize,
    .constrain = get_size,
};
static const ScalingMethods scaling_methods = {{query, retain, release}, set_scale};
static const SocketMethods socket_methods = {{query, retain, release}, on_socket};
static const TimerMethods timer_methods = {{query, retain, release}, on_timer};

void *plugin_view(Plugin *plugin) {
    PlugView *whole = window_is_possible() ? malloc(sizeof *whole) : NULL;
    if (!whole)
        return NULL;
    *whole = (PlugView){
        .face = {&view_methods, whole},
        .scaling = {&scaling_methods, whole},
        .socket = {&socket_methods, whole},
        .timer = {&timer_methods, whole},
        .references = 1,
        .plugin = plugin,
        .view = {.owner = plugin,
                 .edit = edit,
                 .values = plugin->shown,
                 .monitor = &plugin->monitor},
    };
    plugin_retain(&plugin->controller);
    return &whole->face;
}
