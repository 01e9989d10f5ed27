#include "linalg/pass.h"

#include "linalg/simd.h"

#include <assert.h>

/* A stretch of a pass in which no index wraps round, so that the stencil is one or two differences of plain arrays. */
typedef struct {
    int terms, differences;
    double weight[PASS_TERMS], stencil_weight, low, high;
    const double *values[PASS_TERMS], *plus[2], *minus[2];
} Stretch;

void pass_add(Pass *pass, double weight, const double *values)
{
    if (!values || weight == 0)
        return;
    for (int k = 0; k < pass->count; k++)
        if (pass->term[k].values == values) {
            pass->term[k].weight += weight;
            return;
        }
    assert(pass->count < PASS_TERMS);
    pass->term[pass->count++] = (Term){weight, values};
}

void pass_merge(Pass *pass, double weight, const Pass *other)
{
    for (int k = 0; k < other->count; k++)
        pass_add(pass, weight * other->term[k].weight, other->term[k].values);
    if (other->stencil.values) {
        assert(!pass->stencil.values);
        pass->stencil = (Term){weight * other->stencil.weight, other->stencil.values};
        pass->adjoint = other->adjoint;
        pass->width = other->width;
        pass->height = other->height;
    }
}

void pass_scale(Pass *pass, double scale)
{
    for (int k = 0; k < pass->count; k++)
        pass->term[k].weight *= scale;
    pass->stencil.weight *= scale;
}

/* The counts are constants wherever this is inlined, so each shape of pass gets a loop of its own. */
INLINE void sweep_shape(const Stretch *stretch, double *out, size_t n, int terms, int differences, bool shrinks)
{
    const Stretch s = *stretch;
#pragma omp simd
    for (size_t i = 0; i < n; i++) {
        double sum = differences > 0 ? s.plus[0][i] - s.minus[0][i] : 0;
        if (differences > 1)
            sum += s.plus[1][i] - s.minus[1][i];
        if (differences > 0)
            sum *= s.stencil_weight;
            /* Last term first: a multiplier comes first in a pass, and the terms of a residual should cancel before it.
             */
#pragma GCC unroll 6
        for (int k = terms - 1; k >= 0; k--)
            sum =
                k == terms - 1 && differences == 0 ? s.weight[k] * s.values[k][i] : sum + s.weight[k] * s.values[k][i];
        out[i] = shrinks ? shrink(sum, s.low, s.high) : sum;
    }
}

INLINE void sweep_terms(const Stretch *s, double *out, size_t n, int terms)
{
    const bool shrinks = s->low != 0 || s->high != 0;
    if (s->differences == 2)
        sweep_shape(s, out, n, terms, 2, true);
    else if (s->differences == 1 && shrinks)
        sweep_shape(s, out, n, terms, 1, true);
    else if (s->differences == 1)
        sweep_shape(s, out, n, terms, 1, false);
    else if (shrinks)
        sweep_shape(s, out, n, terms, 0, true);
    else
        sweep_shape(s, out, n, terms, 0, false);
}

KERNEL void sweep(const Stretch *s, double *out, size_t n)
{
    switch (s->terms) {
    case 0:
        sweep_terms(s, out, n, 0);
        break;
    case 1:
        sweep_terms(s, out, n, 1);
        break;
    case 2:
        sweep_terms(s, out, n, 2);
        break;
    case 3:
        sweep_terms(s, out, n, 3);
        break;
    case 4:
        sweep_terms(s, out, n, 4);
        break;
    case 5:
        sweep_terms(s, out, n, 5);
        break;
    default:
        sweep_terms(s, out, n, PASS_TERMS);
        break;
    }
}

KERNEL void clamp_all(double *out, const double *lower, const double *upper, size_t n)
{
#pragma omp simd
    for (size_t i = 0; i < n; i++)
        out[i] = clamp(out[i], lower[i], upper[i]);
}

static void aim(Stretch *s, const Pass *pass, size_t first)
{
    for (int k = 0; k < pass->count; k++)
        s->values[k] = pass->term[k].values + first;
}

/* The entry at which a row wraps round. It is computed before the sweep and stored after it, since the sweep runs over
 * whole aligned rows where it can, and `out` may be an input. */
static double wrapped_entry(const Stretch *s, size_t i, double difference)
{
    double sum = s->stencil_weight * difference;
    for (int k = s->terms - 1; k >= 0; k--)
        sum += s->weight[k] * s->values[k][i];
    return shrink(sum, s->low, s->high);
}

static void forward_row(Stretch *s, const Pass *pass, size_t row, double *out)
{
    const size_t width = pass->width;
    const bool last_row = row + 1 == pass->height;
    const double *x = pass->stencil.values + row * width;

    s->differences = 1;
    s->minus[0] = x;
    s->plus[0] = x + 1;
    aim(s, pass, 2 * row * width);
    const double wrapped = wrapped_entry(s, width - 1, x[0] - x[width - 1]);
    sweep(s, out, width - last_row);
    out[width - 1] = wrapped;

    s->plus[0] = last_row ? pass->stencil.values : x + width;
    aim(s, pass, (2 * row + 1) * width);
    sweep(s, out + width, width);
}

static void adjoint_row(Stretch *s, const Pass *pass, size_t row, double *out)
{
    const size_t width = pass->width, skip = row == 0;
    const double *across = pass->stencil.values + 2 * row * width, *down = across + width;
    const double *down_above = pass->stencil.values + (2 * (row ? row : pass->height) - 1) * width;

    aim(s, pass, row * width);
    const double wrapped = wrapped_entry(s, 0, (across[width - 1] - across[0]) + (down_above[0] - down[0]));
    s->differences = 2;
    s->plus[0] = across + skip - 1;
    s->minus[0] = across + skip;
    s->plus[1] = down_above + skip;
    s->minus[1] = down + skip;
    aim(s, pass, row * width + skip);
    sweep(s, out + skip, width - skip);
    out[0] = wrapped;
}

void pass_run_row(const Pass *pass, size_t row, size_t rows, double *out)
{
    const size_t n = pass->size / rows, first = row * n;
    Stretch s = {.terms = pass->count, .stencil_weight = pass->stencil.weight, .low = pass->low, .high = pass->high};
    for (int k = 0; k < pass->count; k++)
        s.weight[k] = pass->term[k].weight;

    if (!pass->stencil.values) {
        aim(&s, pass, first);
        sweep(&s, out, n);
    } else if (pass->adjoint) {
        adjoint_row(&s, pass, row, out);
    } else {
        forward_row(&s, pass, row, out);
    }
    if (pass->lower)
        clamp_all(out, pass->lower + first, pass->upper + first, n);
}

void pass_run(const Pass *pass)
{
    const size_t rows = pass->stencil.values ? pass->height : 1;
    for (size_t row = 0; row < rows; row++)
        pass_run_row(pass, row, rows, pass->out + row * (pass->size / rows));
}
