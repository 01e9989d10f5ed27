/* Measurements of a point. They never change what a run goes on to compute. */
#ifndef MODEL_MEASURE_H
#define MODEL_MEASURE_H

#include "linalg/vector.h"
#include "model/iterate.h"

typedef struct {
    double objective, feasibility;
    double multiplier_term; /* <y*, r> */
    double distance;        /* of the last block, from the solution */
    double reduced;         /* the objective with block 1 solved from the constraint; NaN if it cannot be */
} Measurement;

Measurement measure(Iterate *it, const FbPoint *point);
/* One or two points. On an image, two cost little more than one. */
void measure_points(Iterate *it, const FbPoint *const *points, int count, Measurement *measured);

/* An entry of a point that is outside the domain by more than rounding. */
typedef struct {
    int block; /* -1 if there is none */
    size_t index;
    double value, nearest;
} DomainViolation;

DomainViolation find_domain_violation(Iterate *it, const FbPoint *point);

typedef struct {
    double dual;          /* |x - prox_g(x - grad f(x) - A'y)| */
    double gradient_norm; /* |grad f(x)| */
} Stationarity;

Stationarity measure_stationarity(Iterate *it, const FbPoint *point, const FbVector *y);

/* Add the terms of `count` coordinates of a block, from `first` on; x and q_x = Qx start at that coordinate.
 * The block's constant and its named terms are not included. */
void sum_block_objective(Sum *sum, const FbBlock *block, const double *x, const double *q_x, size_t first,
                         size_t count);
/* Those named terms at x. `work` is as long as Cx. */
double named_terms_value(const FbProblem *problem, int block, const double *x, double *work);
/* The sum of the magnitudes of the terms of f_i(x), which sets its rounding. `work` has room for x, and for Cx twice.
 */
double block_objective_size(const FbProblem *problem, int block, const double *x, double *work);

#endif
