/* Proximal augmented Lagrangian: Sabach and Teboulle, Lemmas 5.2 and 5.9. */
#include "lemmas.h"

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    certify_first_block(k, false, setup, nice);
    nice->delta = 1;
    return true;
}

static void step(FbRun *run, const FbMapStep *step) { fb_exact(run, step->z, 0, step->block[0]); }

static const FbMap prox_al = {
    .name = "prox-al",
    .summary = "proximal augmented Lagrangian",
    .citation = "Lemmas 5.2, 5.9",
    .revision = 1,
    .blocks = 1,
    .certify = certify,
    .step = step,
};
FB_REGISTER_MAP(prox_al);
