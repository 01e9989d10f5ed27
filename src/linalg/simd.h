#ifndef LINALG_SIMD_H
#define LINALG_SIMD_H

/* A static function compiled for AVX-512, AVX2 and plain x86-64; the loader picks one. Kernels keep a fixed order of
 * additions and never fuse a multiply with an add, so all three give the same bits. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define KERNEL __attribute__((target_clones("avx512f", "avx2", "default"))) static
#else
#define KERNEL static
#endif

#define INLINE __attribute__((always_inline)) static inline

/* Written so that a NaN value stays NaN, which fmin and fmax would hide. */
INLINE double clamp(double value, double low, double high)
{
    const double raised = value < low ? low : value;
    return raised > high ? high : raised;
}

/* The proximal map of a function that is linear on each side of 0, with slopes low <= 0 <= high. */
INLINE double shrink(double value, double low, double high) { return value - clamp(value, low, high); }

#endif
