/* Examples 1 and 2 of ZXL section 5, which differ in their blocks and in the limit on gamma. With
 * base = rho/(limit - gamma) and beta = base t:
 *
 *     lambda = y + rho t (t - 1) r(output)
 *     x1 = exact(1, x, lambda, beta, 0), if there are two blocks
 *     x_last = exact(x, lambda, beta, (d0 + L)/t), or linear(x, lambda, beta, r beta + L/t) if r > 0,
 *              with the gradient at (1 - 1/t) output + x/t
 *     y += gamma beta r(x);   output = (1 - 1/t) output + x/t;   t = t+
 */
#ifndef METHODS_NON_ERGODIC_H
#define METHODS_NON_ERGODIC_H

#include <flagbench/method.h>

typedef struct {
    double rho, gamma, d0, r;
    int smooth;
    double base, t, initial;
    FbVector *lambda;
    FbPoint *gradient_point;
} NonErgodic;

/* Fills in rho and gamma so that base is at most `largest_base`, which may be infinite. */
bool non_ergodic_configure(NonErgodic *s, FbSetup *setup, double gamma_limit, double largest_base);
/* `primal` is the bound's term D. */
void non_ergodic_start(NonErgodic *s, FbRun *run, double primal);
void non_ergodic_step(void *state, FbRun *run);
/* The estimate of y* is lambda + beta r(x), since y itself does not tend to it. */
void non_ergodic_present(void *state, FbRun *run);
void non_ergodic_bound(const void *state, const FbRun *run, FbBounds *bounds);

#endif
