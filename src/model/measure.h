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

/* An entry of a point that is outside its bounds by more than rounding. */
typedef struct {
    int block; /* -1 if there is none */
    size_t index;
    double value, bound;
} BoundViolation;

BoundViolation find_bound_violation(Iterate *it, const FbPoint *point);
Measurement measure(Iterate *it, const FbPoint *point);

/* Add the terms of `count` coordinates of a block, from `first` on; x and q_x = Qx start at that coordinate.
 * The block's constant is not included. */
void sum_block_objective(Sum *sum, const FbBlock *block, const double *x, const double *q_x, size_t first,
                         size_t count);
void sum_block_kinks(Sum *sum, const FbBlock *block, const double *x, size_t first, size_t count);
/* The sum of the magnitudes of the terms of f_i(x), which sets its rounding. `work` is as long as x. */
double block_objective_size(const FbBlock *block, const double *x, double *work);

#endif
