/* Linearized ADMM: Xu's Algorithm 2 with constant parameters (Theorem 2.8). The output is the plain average. */
#include "shared/xu_admm.h"

static bool configure(void *state, FbSetup *setup)
{
    XuAdmm *s = state;
    if (!xu_admm_fits(s, setup))
        return false;
    fb_default(&s->gamma, s->q > 0 ? s->q / setup->a : setup->penalty);
    fb_theorem(setup, "Xu Theorem 2.8", 1);
    xu_admm_require(s, setup);
    return true;
}

static void start(void *state, FbRun *run) { xu_admm_start(state, run, run->setup->L); }

static void step(void *state, FbRun *run)
{
    xu_admm_sweep(state, run, 1);
    fb_average(run, 1);
}

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const XuAdmm *s = state;
    fb_bound_both(bounds, s->initial / (2 * run->weight));
}

static const FbMethod ladmm = {
    .name = "ladmm",
    .summary = "linearized ADMM, O(1/N) (Xu)",
    .revision = 1,
    .parameters = xu_admm_parameters,
    .size = sizeof(XuAdmm),
    .configure = configure,
    .start = start,
    .step = step,
    .bound = bound,
};
FB_REGISTER_METHOD(ladmm);
