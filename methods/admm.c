/* The alternating direction method of multipliers. With one block it is the method of multipliers; with three or more
 * it may diverge.
 *
 *     x_i = exact(i, x, y, beta, 0) for each block in turn;   y += gamma beta r(x)
 */
#include <flagbench/method.h>

typedef struct {
    double beta, gamma;
} Admm;

static bool configure(void *state, FbSetup *setup)
{
    Admm *s = state;
    fb_default(&s->beta, setup->penalty);
    return true;
}

static void step(void *state, FbRun *run)
{
    const Admm *s = state;
    for (int i = 0; i <= run->setup->last; i++)
        fb_exact(run, run->x, i, (FbStep){.beta = s->beta});
    fb_ascend(run, s->gamma * s->beta);
}

static const FbParameter parameters[] = {
    {FB_FIELD(Admm, beta, FB_POSITIVE), .help = "penalty; by default on the problem's scale"},
    {FB_FIELD(Admm, gamma, FB_POSITIVE), .fallback = "1", .help = "the multiplier step is gamma beta"},
    {0},
};

static const FbMethod admm = {
    .name = "admm",
    .summary = "classic ADMM for any number of blocks, without a bound (baseline)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Admm),
    .configure = configure,
    .step = step,
};
FB_REGISTER_METHOD(admm);
