/* One sweep over arrays:  out = clamp(shrink(sum of weighted arrays + weight D x)),  with D or D' an image's stencil.
 * Every vector operation of an iteration is a pass, so one kernel makes them all fast. */
#ifndef LINALG_PASS_H
#define LINALG_PASS_H

#include <stdbool.h>
#include <stddef.h>

enum { PASS_TERMS = 6 };

typedef struct {
    double weight;
    const double *values;
} Term;

typedef struct {
    size_t size;
    double *out; /* may be one of the terms, but not the stencil's input */
    int count;
    Term term[PASS_TERMS];

    Term stencil; /* absent if its values are NULL */
    bool adjoint;
    size_t width, height;

    double low, high;            /* the slopes for shrink(); both 0 for none */
    const double *lower, *upper; /* both or neither */
} Pass;

/* Terms with no values or no weight are dropped, and terms with the same values are merged. */
void pass_add(Pass *pass, double weight, const double *values);
/* Adds `weight` times the sum that `other` describes. */
void pass_merge(Pass *pass, double weight, const Pass *other);
void pass_scale(Pass *pass, double scale);

void pass_run(const Pass *pass);
/* Computes only the given one of `rows` equal parts, which are the image's rows if there is a stencil, into `out`. */
void pass_run_row(const Pass *pass, size_t row, size_t rows, double *out);

#endif
