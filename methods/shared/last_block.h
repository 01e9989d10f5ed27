/* Many methods have a parameter r (Xu's q) that linearizes the last block's penalty when it is above 0. */
#ifndef METHODS_LAST_BLOCK_H
#define METHODS_LAST_BLOCK_H

#include <flagbench/method.h>

/* An exact step for r = 0; else a linear one, with r beta added to its weight. */
static inline void step_last_block(FbRun *run, double r, FbStep step)
{
    step.weight += r * step.beta;
    if (r > 0)
        fb_linear(run, run->x, run->setup->last, step);
    else
        fb_exact(run, run->x, run->setup->last, step);
}

/* |Ad|^2 for r = 0, else r |d|^2: the penalty's share of a bound. */
static inline double last_block_distance2(FbRun *run, double r)
{
    return fb_start_distance2(run, run->setup->last, r > 0 ? (FbMetric){.identity = r} : (FbMetric){.gram = 1});
}

static inline void require_r_covers_a(FbSetup *setup, double r)
{
    if (r > 0)
        fb_require(setup, "r >= a", r, FB_AT_LEAST, setup->a);
}

#endif
