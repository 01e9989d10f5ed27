/* Linearized augmented Lagrangian: Sabach and Teboulle, Lemmas 5.3 and 5.10. */
#include "lemmas.h"

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    certify_first_block(k, true, setup, nice);
    nice->delta = 1;
    return true;
}

static void step(FbRun *run, const FbMapStep *step) { fb_linear(run, step->z, 0, step->block[0]); }

static const FbMap lin_al = {
    .name = "lin-al",
    .summary = "linearized augmented Lagrangian",
    .citation = "Lemmas 5.3, 5.10",
    .revision = 1,
    .blocks = 1,
    .linearizes = true,
    .margin = {1},
    .certify = certify,
    .step = step,
};
FB_REGISTER_MAP(lin_al);
