/* Proximal ADMM: Sabach and Teboulle, Lemma 5.4. */
#include "lemmas.h"

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    certify_first_block(k, false, setup, nice);
    nice->delta = 1 - certify_exact_block(k, 1, setup, nice);
    return true;
}

static void step(FbRun *run, const FbMapStep *step)
{
    fb_exact(run, step->z, 0, step->block[0]);
    fb_exact(run, step->z, 1, step->block[1]);
}

static const FbMap admm = {
    .name = "admm",
    .summary = "proximal ADMM",
    .citation = "Lemma 5.4",
    .revision = 1,
    .blocks = 2,
    .margin = {0, 1},
    .certify = certify,
    .step = step,
};
FB_REGISTER_MAP(admm);
