/* ZXL's proofs for ADMM need a previous iteration, so their bounds start from the state after the first one. */
#ifndef METHODS_FIRST_ITERATE_H
#define METHODS_FIRST_ITERATE_H

#include <flagbench/method.h>

/* F + (|y| + c)^2/(2 gamma), with F = beta0 (gap + c |r|), at the current iterate. */
static inline double first_iterate_terms(FbRun *run, double beta0, double gamma)
{
    const double gap = fb_objective(run, run->x) - fb_objective(run, run->solution);
    const double farthest_y = sqrt(fb_dot(run, run->y, run->y)) + run->c;
    return beta0 * (gap + run->c * fb_feasibility(run, run->x)) + farthest_y * farthest_y / (2 * gamma);
}

#endif
