/* A non-ergodic accelerated augmented Lagrangian method, with Q linearized.
 * Zhang, Xia and Li, "Faster Lagrangian-based methods: a unified prediction-correction framework", Example 1. */
#include "shared/non_ergodic.h"

static bool configure(void *state, FbSetup *setup)
{
    NonErgodic *s = state;
    fb_treat_q(setup, FB_SMOOTH_LINEARIZE, s->r > 0);
    if (!fb_needs_blocks(setup, 1, 1) ||
        !non_ergodic_configure(s, setup, 2, s->r > 0 ? setup->sigma / (2 * s->r) : INFINITY))
        return false;
    fb_theorem(setup, "ZXL Example 1", 2);
    fb_require(setup, "r rho/(2 - gamma) <= sigma/2", s->r * s->base, FB_AT_MOST, setup->sigma / 2);
    if (s->r > 0 && s->d0 > 0)
        fb_remark(setup, "d0 has no effect when r > 0");
    return true;
}

static void start(void *state, FbRun *run)
{
    NonErgodic *s = state;
    const FbMetric metric =
        s->r > 0 ? (FbMetric){.identity = s->base * s->r, .gram = -s->base} : (FbMetric){.identity = s->d0};
    non_ergodic_start(s, run, fb_start_distance2(run, 0, metric));
}

static const FbParameter parameters[] = {
    {FB_FIELD(NonErgodic, rho, FB_POSITIVE),
     .help = "the penalty is rho t/(2 - gamma); by default the largest allowed, if r limits it"},
    {FB_FIELD(NonErgodic, gamma, FB_POSITIVE), .help = "multiplier step, below 2; by default 1.6, or what rho allows"},
    {FB_FIELD(NonErgodic, d0, FB_NONNEGATIVE), .fallback = "0", .help = "for r = 0, the proximal weight is (d0 + L)/t"},
    {FB_FIELD(NonErgodic, r, FB_NONNEGATIVE), .fallback = "0",
     .help = "above 0, linearizes the penalty with weight r beta; at least a"},
    {0},
};

static const FbMethod pc_fast_alm = {
    .name = "pc-fast-alm",
    .summary = "augmented Lagrangian method, non-ergodic O(1/N^2) (ZXL)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(NonErgodic),
    .configure = configure,
    .start = start,
    .step = non_ergodic_step,
    .present = non_ergodic_present,
    .bound = non_ergodic_bound,
};
FB_REGISTER_METHOD(pc_fast_alm);
