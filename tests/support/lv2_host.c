// An LV2 host for another processor, on LV2's own header.
// Usage: lv2_host MODULE FRAMES [PORT VALUE]... < LEFT_THEN_RIGHT > LEFT_THEN_RIGHT
#include <dlfcn.h>
#include <lv2/core/lv2.h>
#include <stdio.h>
#include <stdlib.h>

enum { BLOCK = 500 };

int main(int argc, char **argv) {
    void *module = dlopen(argv[1], RTLD_NOW);
    if (!module)
        return fputs(dlerror(), stderr), 2;
    const LV2_Descriptor *methods = ((LV2_Descriptor_Function)dlsym(module, "lv2_descriptor"))(0);
    LV2_Handle plugin = methods->instantiate(methods, 48000, "", (const LV2_Feature *[]){NULL});
    size_t frames = atol(argv[2]);
    float *audio = malloc(2 * frames * sizeof(float)), values[128];
    if (!plugin || fread(audio, sizeof(float), 2 * frames, stdin) != 2 * frames)
        return 2;
    for (int n = 3; n < argc; n += 2) {
        values[n] = atof(argv[n + 1]);
        methods->connect_port(plugin, atoi(argv[n]), &values[n]);
    }
    methods->activate(plugin);
    for (size_t n = 0; n < frames; n += BLOCK) {
        for (int port = 0; port < 4; port++)
            methods->connect_port(plugin, port, audio + port % 2 * frames + n);
        methods->run(plugin, frames - n < BLOCK ? frames - n : BLOCK);
    }
    methods->cleanup(plugin);
    return fwrite(audio, sizeof(float), 2 * frames, stdout) != 2 * frames;
}
