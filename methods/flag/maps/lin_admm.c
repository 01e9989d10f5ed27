/* Proximal ADMM with the second block linearized: Sabach and Teboulle, Lemma 5.5. */
#include "lemmas.h"

bool lin_admm_certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    certify_first_block(k, false, setup, nice);
    nice->delta = 1 - certify_linear_block(k, 1, setup, nice);
    return true;
}

void lin_admm_step(FbRun *run, const FbMapStep *step)
{
    fb_exact(run, step->z, 0, step->block[0]);
    fb_linear(run, step->z, 1, step->block[1]);
}

static const FbMap lin_admm = {
    .name = "lin-admm",
    .summary = "proximal ADMM with block 2 linearized",
    .citation = "Lemma 5.5",
    .revision = 1,
    .blocks = 2,
    .linearizes = true,
    .margin = {0, 2},
    .certify = lin_admm_certify,
    .step = lin_admm_step,
};
FB_REGISTER_MAP(lin_admm);
