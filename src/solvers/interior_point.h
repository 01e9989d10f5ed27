/* Mehrotra's predictor-corrector method, from an infeasible start, with proximal regularization of both sides. */
#ifndef SOLVERS_INTERIOR_POINT_H
#define SOLVERS_INTERIOR_POINT_H

#include "linalg/kkt.h"
#include "solvers/qp.h"

typedef struct InteriorPoint InteriorPoint;

/* Between solves the problem's ridge, g, t and delta may change; the rest may not. NULL without memory. */
InteriorPoint *interior_point_create(Arena *arena, const Qp *qp, Kkt *kkt);
/* Offers each iterate to `best`. The regularization is relative to the problem's scale, and is raised on a breakdown.
 */
void interior_point_solve(InteriorPoint *solver, Effort effort, double regularization, Incumbent *best);

#endif
