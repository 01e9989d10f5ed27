/* ADMM with both blocks linearized: Teboulle, "Faster Lagrangian methods for convex optimization" (a talk of 2021). */
#include "lemmas.h"

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    certify_first_block(k, true, setup, nice);
    nice->delta = 1 - certify_linear_block(k, 1, setup, nice);
    return true;
}

static void step(FbRun *run, const FbMapStep *step)
{
    fb_linear(run, step->z, 0, step->block[0]);
    fb_linear(run, step->z, 1, step->block[1]);
}

static const FbMap full_lin_admm = {
    .name = "full-lin-admm",
    .summary = "ADMM with both blocks linearized",
    .citation = "talk",
    .revision = 1,
    .blocks = 2,
    .linearizes = true,
    .symmetric = true,
    .margin = {1, 2},
    .certify = certify,
    .step = step,
};
FB_REGISTER_MAP(full_lin_admm);
