/* (shift I + beta D'D)x = pull + beta D'target, for an image's periodic differences D.
 *
 * A real transform of each row leaves, for each frequency, a periodic tridiagonal system down the column. That is two
 * first-order recurrences, which cost less than transforms of the columns and run for all frequencies side by side. */
#include "linalg/simd.h"
#include "linalg/vector.h"
#include "solvers/subproblem.h"

#include <fftw3.h>
#include <float.h>
#include <math.h>

typedef struct {
    Solver solver;
    FbMatrix D;
    size_t width, height, length, stride; /* a row's spectrum has `length` doubles, and starts every `stride` */
    fftw_plan forward, backward;
    double *row, *spectrum, *carry;
    double *eigenvalue; /* of the second difference along a row; like the next three, twice for each frequency */
    double *decay, *gain, *wrap;
} Fourier;

/* shift + beta (eigenvalue + 2 - S - 1/S) = (beta/decay)(1 - decay S)(1 - decay/S), S being the shift by one row.
 * Returns how many rows back the slowest recurrence still feels. */
static size_t set_recurrences(const Fourier *s, const Subproblem *p)
{
    double rows_felt = 0;
    for (size_t k = 0; k < s->length; k += 2) {
        const double excess = p->shift / p->beta + s->eigenvalue[k];
        const double growth = excess / 2 + sqrt(excess * (1 + excess / 4)), rate = log1p(growth);
        s->decay[k] = s->decay[k + 1] = 1 / (1 + growth);
        s->gain[k] = s->gain[k + 1] = s->decay[k] / (p->beta * (double)s->width);
        s->wrap[k] = s->wrap[k + 1] = -1 / expm1(-rate * (double)s->height);
        rows_felt = fmax(rows_felt, 40 / rate);
    }
    return rows_felt < (double)s->height ? (size_t)rows_felt + 1 : s->height;
}

/* carry = decay carry + scale row, which also replaces the row if `keep`. */
KERNEL void recur(const Fourier *s, double *row, const double *scale, bool keep)
{
    double *carry = s->carry;
    const double *decay = s->decay;
    const size_t length = s->length;
    if (!keep)
#pragma omp simd
        for (size_t k = 0; k < length; k++)
            carry[k] = decay[k] * carry[k] + row[k];
    else if (scale)
#pragma omp simd
        for (size_t k = 0; k < length; k++)
            row[k] = carry[k] = decay[k] * carry[k] + scale[k] * row[k];
    else
#pragma omp simd
        for (size_t k = 0; k < length; k++)
            row[k] = carry[k] = decay[k] * carry[k] + row[k];
}

/* Turns the sum over one period into the sum over all of them. */
static void close_period(const Fourier *s, const double *scale)
{
    for (size_t k = 0; k < s->length; k++)
        s->carry[k] *= s->wrap[k] * (scale ? scale[k] : 1);
}

static bool is_aligned(double *row) { return fftw_alignment_of(row) == 0; }

static double solve(Solver *solver, const Subproblem *p, double *x, double *u, double *image)
{
    const Fourier *s = (Fourier *)solver;
    const size_t height = s->height, felt = set_recurrences(s, p);
    Pass right = {.size = s->D.cols};
    pass_add(&right, 1, p->pull);
    if (p->target)
        matrix_add_stencil(&s->D, true, p->beta, p->target, &right);

    vector_fill(s->carry, 0, s->length);
    for (size_t i = 0; i < height; i++) {
        double *row = (double *)p->pull + i * s->width; /* the transform leaves it as it is */
        if (p->target || !is_aligned(row))
            pass_run_row(&right, i, height, row = s->row);
        fftw_execute_dft_r2c(s->forward, row, (fftw_complex *)(s->spectrum + i * s->stride));
        if (i + felt >= height)
            recur(s, s->spectrum + i * s->stride, NULL, false);
    }
    close_period(s, s->gain);
    for (size_t i = 0; i < height; i++)
        recur(s, s->spectrum + i * s->stride, s->gain, true);

    vector_fill(s->carry, 0, s->length);
    for (size_t i = felt; i-- > 0;)
        recur(s, s->spectrum + i * s->stride, NULL, false);
    close_period(s, NULL);
    for (size_t i = height; i-- > 0;) {
        recur(s, s->spectrum + i * s->stride, NULL, true);
        double *row = x + i * s->width;
        fftw_execute_dft_c2r(s->backward, (fftw_complex *)(s->spectrum + i * s->stride),
                             is_aligned(row) ? row : s->row);
        if (!is_aligned(row))
            vector_copy(row, s->row, s->width);
    }
    if (image)
        matrix_apply(&s->D, x, image);
    matrix_count_product(&s->D); /* a transform there and back costs at least two */
    matrix_count_product(&s->D);
    /* An entry that is not a number spreads to all the others. */
    return isfinite(x[0]) ? DBL_EPSILON * log2(2 * (double)s->D.cols) : NAN;
}

static void destroy_plan(void *plan) { fftw_destroy_plan(plan); }

Solver *fourier_solver(Arena *arena, const Structure *structure)
{
    const size_t width = structure->A.width, height = structure->A.cols / width;
    const size_t length = 2 * (width / 2 + 1), stride = (length + 7) / 8 * 8;
    const Fourier fresh = {.solver = {solve, SOLVER_UNITARY},
                           .D = structure->A,
                           .width = width,
                           .height = height,
                           .length = length,
                           .stride = stride,
                           .row = arena_doubles(arena, width),
                           .spectrum = arena_doubles(arena, height * stride),
                           .carry = arena_doubles(arena, length),
                           .eigenvalue = arena_doubles(arena, length),
                           .decay = arena_doubles(arena, length),
                           .gain = arena_doubles(arena, length),
                           .wrap = arena_doubles(arena, length)};
    Fourier *s = arena_copy(arena, &fresh, sizeof fresh);
    if (!s)
        return NULL;
    for (size_t k = 0; k < length; k += 2)
        s->eigenvalue[k] = 4 * pow(sin(M_PI * (double)k / (double)(2 * width)), 2);
    /* Measured plans differ from run to run, and their rounding with them. */
    s->forward = fftw_plan_dft_r2c_1d((int)width, s->row, (fftw_complex *)s->spectrum, FFTW_ESTIMATE);
    s->backward = fftw_plan_dft_c2r_1d((int)width, (fftw_complex *)s->spectrum, s->row, FFTW_ESTIMATE);
    const bool forward_kept = s->forward && arena_defer(arena, destroy_plan, s->forward);
    const bool backward_kept = s->backward && arena_defer(arena, destroy_plan, s->backward);
    return forward_kept && backward_kept ? &s->solver : NULL;
}
