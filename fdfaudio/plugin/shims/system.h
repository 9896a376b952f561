// The C library, and definitions that depend on the operating system or the CPU.
#pragma once

#include <math.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// The bytes of a VST3 id, from its four words. Windows uses COM's GUID byte order.
#define BYTE(word, n) ((word) >> 8 * (n) & 0xFF)
#define BYTES(word, a, b, c, d) BYTE(word, a), BYTE(word, b), BYTE(word, c), BYTE(word, d)
#define IN_ORDER(word) BYTES(word, 3, 2, 1, 0)

#ifdef _WIN32
#include <malloc.h>
#define EXPORT __declspec(dllexport)
#define UID_BYTES(a, b, c, d) BYTES(a, 0, 1, 2, 3), BYTES(b, 2, 3, 0, 1), IN_ORDER(c), IN_ORDER(d)
#define aligned_alloc(alignment, size) _aligned_malloc(size, alignment)
#define aligned_free _aligned_free
#else
#define EXPORT __attribute__((visibility("default")))
#define UID_BYTES(a, b, c, d) IN_ORDER(a), IN_ORDER(b), IN_ORDER(c), IN_ORDER(d)
#define aligned_free free
#endif

#ifdef __APPLE__ // macOS uses the host's generic controls
#define HAS_EDITOR 0
#else
#define HAS_EDITOR 1
#endif

#ifdef __x86_64__
#include <cpuid.h>

static inline bool has_all(unsigned bits, unsigned wanted) {
    return (bits & wanted) == wanted;
}

// Whether the CPU supports all of x86-64-v3, and the OS saves the AVX registers.
static inline bool has_avx2(void) {
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) ||
        !has_all(c, bit_FMA | bit_MOVBE | bit_OSXSAVE | bit_AVX | bit_F16C))
        return false;
    enum { SSE_AND_AVX_STATE = 0x6, LZCNT = 1 << 5 };
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return has_all(a, SSE_AND_AVX_STATE) && __get_cpuid_count(7, 0, &a, &b, &c, &d) &&
           has_all(b, bit_AVX2 | bit_BMI | bit_BMI2) && __get_cpuid(0x80000001, &a, &b, &c, &d) &&
           has_all(c, LZCNT);
}
#endif
