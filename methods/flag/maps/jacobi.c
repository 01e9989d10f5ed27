/* Proximal Jacobi, in which both blocks step from the old point: Sabach and Teboulle, Lemma 5.7. */
#include "lemmas.h"

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    const double first = certify_exact_block(k, 0, setup, nice), second = certify_exact_block(k, 1, setup, nice);
    nice->delta = 1 - 2 * fmax(first, second);
    return true;
}

static void step(FbRun *run, const FbMapStep *step) { step_in_parallel(run, step, fb_exact); }

static const FbMap jacobi = {
    .name = "jacobi",
    .summary = "proximal Jacobi: both blocks from the old point",
    .citation = "Lemma 5.7",
    .revision = 1,
    .blocks = 2,
    .symmetric = true,
    .needs_previous = true,
    .margin = {3, 3},
    .certify = certify,
    .step = step,
};
FB_REGISTER_MAP(jacobi);
