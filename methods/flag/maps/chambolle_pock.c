/* Chambolle and Pock's step, which is lin-admm with m1 = 0 for A1 = I or -I: Sabach and Teboulle, Lemma 5.6. */
#include "lemmas.h"

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    return setup->facts->block[0].identity ? lin_admm_certify(k, setup, nice)
                                           : fb_misfit(setup, "it needs A1 = I or -I");
}

static const FbMap chambolle_pock = {
    .name = "chambolle-pock",
    .summary = "lin-admm with m1 = 0, for A1 = I or -I",
    .citation = "Lemma 5.6",
    .revision = 1,
    .blocks = 2,
    .linearizes = true,
    .without_m1 = true,
    .margin = {0, 2},
    .certify = certify,
    .step = lin_admm_step,
};
FB_REGISTER_MAP(chambolle_pock);
