/* What the niceness lemmas of Sabach and Teboulle have in common. Blocks are counted from 0. */
#ifndef METHODS_LEMMAS_H
#define METHODS_LEMMAS_H

#include <flagbench/map.h>

/* An exact step that sees a stale other block: returns the share of delta that it costs, rho a/(rho a + m - L). */
static inline double certify_exact_block(const FbMapConstants *k, int i, FbSetup *setup, FbNiceness *nice)
{
    fb_require(setup, i ? "m2 >= L" : "m1 >= 0", k->m[i], FB_AT_LEAST, k->L[i]);
    nice->P[i] = (FbMetric){.identity = k->m[i], .gram = k->rho};
    return k->rho * k->a[i] / (k->rho * k->a[i] + k->m[i] - k->L[i]);
}

/* The same for a linear step, which costs rho a/(m - L). */
static inline double certify_linear_block(const FbMapConstants *k, int i, FbSetup *setup, FbNiceness *nice)
{
    fb_require(setup, i ? "m2 > L" : "m1 > 0", k->m[i], FB_ABOVE, k->L[i]);
    nice->P[i] = (FbMetric){.identity = k->m[i]};
    return k->rho * k->a[i] / (k->m[i] - k->L[i]);
}

/* A first or only block, which costs nothing. A linear step needs m >= L + rho a. */
static inline void certify_first_block(const FbMapConstants *k, bool linear, FbSetup *setup, FbNiceness *nice)
{
    const double gram = linear ? k->rho : 0;
    const char *inequality = "m1 >= L";
    if (linear)
        inequality = k->L[0] > 0 ? "m1 >= L + rho a" : "m1 >= rho a1";
    fb_require(setup, inequality, k->m[0], FB_AT_LEAST, k->L[0] + gram * k->a[0]);
    nice->P[0] = (FbMetric){.identity = k->m[0], .gram = -gram};
    nice->Q[0] = (FbMetric){.identity = k->m[0] - k->L[0], .gram = -gram};
}

/* Both blocks step from the old point, by fb_exact or fb_linear. */
static inline void step_in_parallel(FbRun *run, const FbMapStep *step,
                                    void (*block_step)(FbRun *, FbPoint *, int, FbStep))
{
    FbStep second = step->block[1];
    second.from = step->previous;
    block_step(run, step->z, 0, step->block[0]);
    block_step(run, step->z, 1, second);
}

/* Lemma 5.5, in lin_admm.c; Lemma 5.6 is its special case. */
bool lin_admm_certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice);
void lin_admm_step(FbRun *run, const FbMapStep *step);

#endif
