/* weight * sum log(1 + exp((Cx)_j)). Everything is computed from exp(-|z|), which neither overflows nor cancels. */
#include "loss_matrix.h"

#include <flagbench/data.h>

#include <stdint.h>
#include <string.h>

enum { LANES = 8, CHUNK = 16 * LANES };

typedef struct {
    FbArray C;
    double weight;
    double *work; /* as long as Cx */
} Logistic;

static const FbParameter parameters[] = {
    LOSS_MATRIX_PARAMETER(Logistic),
    {FB_FIELD(Logistic, weight, FB_POSITIVE), .fallback = "1", .help = "multiplies the sum"},
    {0},
};

static bool prepare(void *state, FbLoss *term, FbProblem *problem, FbError *error)
{
    Logistic *s = state;
    if (!take_loss_matrix(&s->C, term, error))
        return false;
    term->largest_curvature = s->weight / 4;
    s->work = fb_allocate(problem, term->C.rows);
    return s->work != NULL;
}

/* out = exp(-|z|), to about one unit in the last place, and 0 below 1e-307. Unlike the C library's exp, this
 * vectorises, and gives the same bits on every CPU. It is 2^k exp(r), with |r| <= log(2)/2 and Taylor's series. */
FB_KERNEL void find_tails(const double *z, double *out, size_t count)
{
    static const double inverse_factorial[] = {
        1,         1,          1. / 2,      1. / 6,       1. / 24,       1. / 120,       1. / 720,
        1. / 5040, 1. / 40320, 1. / 362880, 1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    const double log2_high = 0x1.62e42feep-1, log2_low = 0x1.a39ef35793c76p-33;
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the lowest bits */
#pragma omp simd
    for (size_t j = 0; j < count; j++) {
        const double t = -fabs(z[j]), rounded = t * M_LOG2E + rounder, k = rounded - rounder;
        const double r = (t - k * log2_high) - k * log2_low;
        double series = inverse_factorial[13], power = 0;
#pragma GCC unroll 13
        for (int degree = 12; degree >= 0; degree--)
            series = series * r + inverse_factorial[degree];
        uint64_t bits = 0;
        memcpy(&bits, &rounded, sizeof bits);
        bits = (bits + 1023) << 52;
        memcpy(&power, &bits, sizeof power);
        out[j] = t < -707 ? 0 : series * power;
    }
}

/* The sum of log(1 + a_j). Since (1 + a)(1 + b) = 1 + (a + b + ab), one logarithm serves a whole chunk. */
static double sum_logarithms(const double *a, size_t count)
{
    double lane[LANES] = {0}, total = 0;
    size_t j = 0;
    for (; j + LANES <= count; j += LANES)
        for (size_t k = 0; k < LANES; k++)
            lane[k] += a[j + k] + a[j + k] * lane[k];
    for (; j < count; j++)
        total += a[j] + a[j] * total;
    for (size_t k = 0; k < LANES; k++)
        total += lane[k] + lane[k] * total;
    return log1p(total);
}

static double value(void *state, const double *z, size_t count)
{
    const Logistic *s = state;
    find_tails(z, s->work, count);
    for (size_t start = 0; start < count; start += CHUNK) {
        const size_t length = count - start < CHUNK ? count - start : CHUNK;
        const double logarithms = sum_logarithms(s->work + start, length);
        for (size_t j = start; j < start + length; j++)
            s->work[j] = z[j] > 0 ? z[j] : 0;
        s->work[start] += logarithms;
    }
    return s->weight * fb_vector_sum(s->work, count);
}

FB_KERNEL void gradient_from_tails(const double *z, double *tail, size_t count, double weight)
{
#pragma omp simd
    for (size_t j = 0; j < count; j++)
        tail[j] = weight * (z[j] > 0 ? 1 : tail[j]) / (1 + tail[j]);
}

static void gradient(void *state, const double *z, double *out, size_t count)
{
    find_tails(z, out, count);
    gradient_from_tails(z, out, count, ((const Logistic *)state)->weight);
}

static void curvature(void *state, const double *z, double *out, size_t count)
{
    const double weight = ((const Logistic *)state)->weight;
    find_tails(z, out, count);
    for (size_t j = 0; j < count; j++)
        out[j] = weight * out[j] / ((1 + out[j]) * (1 + out[j]));
}

static const FbSmoothTerm logistic = {
    .name = "logistic",
    .summary = "weight times the sum of log(1 + exp((Cx)_j))",
    .parameters = parameters,
    .size = sizeof(Logistic),
    .prepare = prepare,
    .value = value,
    .gradient = gradient,
    .curvature = curvature,
};
FB_REGISTER_SMOOTH_TERM(logistic);
