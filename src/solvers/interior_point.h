/* Mehrotra's predictor-corrector method, from an infeasible start, with proximal regularization of both sides. */
#ifndef SOLVERS_INTERIOR_POINT_H
#define SOLVERS_INTERIOR_POINT_H

#include "solvers/dual_newton.h"

typedef struct InteriorPoint InteriorPoint;

/* Between solves the problem's ridge, g, t and delta may change; the rest may not. NULL without memory. */
InteriorPoint *interior_point_create(Arena *arena, const Qp *qp, Kkt *kkt);

typedef struct {
    double regularization; /* relative to the problem's scale; it is raised on a breakdown */
    double boldness;       /* scales the first multipliers: 1, unless the true ones may be far above the data */
    DualNewton *recovery;  /* if set, the point offered is the x(u) that an iterate's multipliers give */
} InteriorOptions;

/* Offers each iterate to `best`. */
void interior_point_solve(InteriorPoint *solver, Effort effort, InteriorOptions options, Incumbent *best);

#endif
