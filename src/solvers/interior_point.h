/* Mehrotra's predictor-corrector method, from an infeasible start, with proximal regularization of both sides. */
#ifndef SOLVERS_INTERIOR_POINT_H
#define SOLVERS_INTERIOR_POINT_H

#include "solvers/dual_newton.h"

typedef struct InteriorPoint InteriorPoint;

/* Between solves the problem's ridge, g, t and delta may change; the rest may not. NULL without memory. */
InteriorPoint *interior_point_create(Arena *arena, const Qp *qp, Kkt *kkt);
/* Offers each iterate to `best`, or with a `recovery`, the point x(u) that its multipliers give. The regularization is
 * relative to the problem's scale, and is raised on a breakdown. */
void interior_point_solve(InteriorPoint *solver, Effort effort, double regularization, DualNewton *recovery,
                          Incumbent *best);

#endif
