/* The primal-dual hybrid gradient step (x, y) -> (x+, y+), with a gradient step on the last block's smooth part.
 * Condat, "A primal-dual splitting method for convex optimization involving Lipschitzian, proximable and linear
 * composite terms"; Vu, "A splitting algorithm for dual monotone inclusions involving cocoercive operators".
 *
 *     x+_i = linear(i, x, y, 0, 1/tau) for every i;   y+ = y + sigma (2 r(x+) - r(x))
 */
#ifndef METHODS_PRIMAL_DUAL_H
#define METHODS_PRIMAL_DUAL_H

#include <flagbench/method.h>

typedef struct {
    double tau, sigma;
    FbVector *work;
} PrimalDual;

/* a_1 + ... + a_M, which is at least |A|^2 for all the blocks side by side. */
static inline double total_a(const FbSetup *setup)
{
    double a = 0;
    for (int i = 0; i <= setup->last; i++)
        a += setup->facts->block[i].a;
    return a;
}

/* Writes x+ and y+ into the run's x and y, which `x` and `y` may be. */
static inline void primal_dual_step(const PrimalDual *s, FbRun *run, const FbPoint *x, const FbVector *y)
{
    fb_add_residual(run, s->work, y, -s->sigma, x);
    for (int i = 0; i <= run->setup->last; i++)
        fb_linear(run, run->x, i, (FbStep){.weight = 1 / s->tau, .multiplier = y, .from = x});
    fb_add_residual(run, run->y, s->work, 2 * s->sigma, run->x);
}

#endif
