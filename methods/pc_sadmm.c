/* Symmetric ADMM, which updates the multiplier twice, with a rising penalty.
 * Zhang, Xia and Li, "Faster Lagrangian-based methods: a unified prediction-correction framework", Theorem 3.6.
 * Needs beta0 >= 1.
 *
 *     x1 = exact(1, x, y, beta, 0);   y += r(x);   x2 = exact(2, x, y, beta, 0)
 *     case 1:  y += (beta - 1) r(x), and weights beta       case 2:  y += beta r(x), and weights beta + 1
 */
#include "shared/schedule.h"

enum { CASE_1, CASE_2 };

typedef struct {
    Schedule schedule;
    int variant;
    double initial;
} PcSadmm;

static bool configure(void *state, FbSetup *setup)
{
    PcSadmm *s = state;
    if (!fb_needs_blocks(setup, 2, 2))
        return false;
    rising_configure(&s->schedule, (Rising){.s = setup->sigma / setup->a, .least_beta0 = 1}, setup);
    fb_require(setup, "beta0 >= 1", s->schedule.beta0, FB_AT_LEAST, 1);
    fb_theorem(setup, "ZXL Theorem 3.6", schedule_order(s->schedule));
    return true;
}

static void start(void *state, FbRun *run)
{
    PcSadmm *s = state;
    const double beta0 = s->schedule.beta0, K = beta0 * beta0 + (s->variant == CASE_1 ? 1 - beta0 : 0);
    const double h = sqrt(fb_start_distance2(run, 1, (FbMetric){.gram = 1}));
    s->initial = K * h * h + 2 * run->c * h + run->c * run->c;
    run->output = fb_new_point(run);
}

static void step(void *state, FbRun *run)
{
    const PcSadmm *s = state;
    const double beta = rising_at(s->schedule, run->iteration - 1), weight = s->variant == CASE_1 ? beta : beta + 1;
    fb_exact(run, run->x, 0, (FbStep){.beta = beta});
    fb_ascend(run, 1);
    fb_exact(run, run->x, 1, (FbStep){.beta = beta});
    fb_ascend(run, weight - 1);
    fb_average(run, weight);
}

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const PcSadmm *s = state;
    fb_bound_both(bounds, s->initial / (2 * run->weight));
}

static const FbParameter parameters[] = {
    SCHEDULE_PARAMETERS(PcSadmm),
    {.name = "case",
     .offset = offsetof(PcSadmm, variant),
     .type = FB_CHOICE,
     FB_CHOICES("1", "2"),
     .fallback = "1",
     .help = "the second multiplier step is beta - 1 in case 1, and beta in case 2"},
    {0},
};

static const FbMethod pc_sadmm = {
    .name = "pc-sadmm",
    .summary = "symmetric ADMM with a rising penalty, ergodic O(1/N^2) (ZXL)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(PcSadmm),
    .configure = configure,
    .start = start,
    .step = step,
    .bound = bound,
};
FB_REGISTER_METHOD(pc_sadmm);
