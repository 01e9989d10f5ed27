/* A non-ergodic accelerated ADMM, for a strongly convex last block.
 * Zhang, Xia and Li, "Faster Lagrangian-based methods: a unified prediction-correction framework", Example 2. */
#include "shared/last_block.h"
#include "shared/non_ergodic.h"

static bool configure(void *state, FbSetup *setup)
{
    NonErgodic *s = state;
    s->smooth = fb_treat_q(setup, s->smooth, s->r > 0);
    const double r_or_a = fmax(s->r, setup->a);
    if (!fb_needs_blocks(setup, 2, 2) || !non_ergodic_configure(s, setup, 1, setup->sigma / (2 * r_or_a)))
        return false;
    fb_theorem(setup, "ZXL Example 2", 2);
    fb_require(setup, "max(r, a) rho/(1 - gamma) <= sigma/2", r_or_a * s->base, FB_AT_MOST, setup->sigma / 2);
    return true;
}

static void start(void *state, FbRun *run)
{
    NonErgodic *s = state;
    non_ergodic_start(s, run, s->base * last_block_distance2(run, s->r));
}

static const FbParameter parameters[] = {
    {FB_FIELD(NonErgodic, rho, FB_POSITIVE),
     .help = "the penalty is rho t/(1 - gamma); by default the largest that the hypotheses allow"},
    {FB_FIELD(NonErgodic, gamma, FB_POSITIVE), .help = "multiplier step, below 1; by default 0.8, or what rho allows"},
    {FB_FIELD(NonErgodic, r, FB_NONNEGATIVE), .fallback = "0",
     .help = "above 0, linearizes block 2's penalty with weight r beta; at least a"},
    FB_SMOOTH_PARAMETER(NonErgodic),
    {0},
};

static const FbMethod pc_fast_admm = {
    .name = "pc-fast-admm",
    .summary = "ADMM, non-ergodic O(1/N^2) with a strongly convex last block (ZXL)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(NonErgodic),
    .configure = configure,
    .start = start,
    .step = non_ergodic_step,
    .present = non_ergodic_present,
    .bound = non_ergodic_bound,
};
FB_REGISTER_METHOD(pc_fast_admm);
