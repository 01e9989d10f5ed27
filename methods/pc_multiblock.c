/* Multi-block ADMM with a correction step.
 * Zhang, Xia and Li, "Faster Lagrangian-based methods: a unified prediction-correction framework": Theorems 4.1
 * and 4.2 for a falling penalty, which needs a smooth last block, and Lemma 2.1 for a constant one, which does not.
 * The output is the average of the predictions with weights 1/beta. */
#include "shared/multiblock.h"
#include "shared/schedule.h"

typedef struct {
    Multiblock scheme;
    Schedule schedule;
    int as_printed;
} PcMultiblock;

static bool configure(void *state, FbSetup *setup)
{
    PcMultiblock *s = state;
    if (!fb_needs_blocks(setup, 2, FB_MAX_BLOCKS))
        return false;
    const double largest = multiblock_largest_alpha(&s->scheme, setup);
    fb_default(&s->scheme.alpha, 0.9 * largest);
    fb_require(setup, "alpha <= alpha_max", s->scheme.alpha, FB_AT_MOST, largest);
    /* With beta rising the weights 1/beta fall, so any such schedule fits. */
    if (s->as_printed)
        rising_defaults(&s->schedule, (Rising){.s = INFINITY}, setup);
    else
        falling_defaults(&s->schedule, s->scheme.alpha, setup);
    if (s->schedule.slope == 0) {
        fb_theorem(setup, "ZXL Lemma 2.1", 1);
        return true;
    }
    require_smooth_last_block(setup);
    if (!s->as_printed)
        require_falling(s->schedule, s->scheme.alpha, setup);
    setup->lagrangian_only = true;
    fb_theorem(setup, "ZXL Theorems 4.1, 4.2", 2);
    return true;
}

static void start(void *state, FbRun *run) { multiblock_start(&((PcMultiblock *)state)->scheme, run); }

static void step(void *state, FbRun *run)
{
    const PcMultiblock *s = state;
    const long k = run->iteration - 1;
    const double omega = s->as_printed ? 1 / rising_at(s->schedule, k) : falling_at(s->schedule, k);
    multiblock_step(&s->scheme, run, run->y, 1 / omega);
    fb_average(run, omega);
}

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const PcMultiblock *s = state;
    const double beta0 = s->schedule.beta0, n = (double)run->iteration;
    bounds->lagrangian_gap = multiblock_initial(&s->scheme, run, 1 / beta0, falling_modulus(run->setup)) / run->weight;
    if (s->schedule.slope == 0)
        fb_bound_both(bounds, (beta0 * s->scheme.spread + run->c * run->c / beta0) / (2 * s->scheme.alpha * n));
}

static const FbParameter parameters[] = {
    MULTIBLOCK_PARAMETERS(PcMultiblock),
    SCHEDULE_PARAMETERS(PcMultiblock),
    {FB_FIELD(PcMultiblock, as_printed, FB_SWITCH), .fallback = "no",
     .help = "let beta rise by slope, as Remark 6 is printed, instead of 1/beta"},
    {0},
};

static const FbMethod pc_multiblock = {
    .name = "pc-multiblock",
    .summary = "corrected multi-block ADMM, ergodic O(1/N^2) with a smooth last block and O(1/N) without (ZXL)",
    .revision = 2,
    .parameters = parameters,
    .size = sizeof(PcMultiblock),
    .configure = configure,
    .start = start,
    .step = step,
    .bound = bound,
};
FB_REGISTER_METHOD(pc_multiblock);
