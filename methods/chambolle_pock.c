/* The accelerated primal-dual method, for two blocks with A1 = I or -I.
 * Chambolle and Pock, "A first-order primal-dual algorithm for convex problems with applications to imaging".
 * Needs tau sigma a <= 1, and gamma at most the modulus of block 2.
 *
 *     u = exact(1, (., xbar), y, sigma, 0);   y += sigma r(u, xbar)
 *     x+ = argmin f2(v) + <y, A2 v> + |v - x|^2/(2 tau);   theta = 1/sqrt(1 + 2 gamma tau)
 *     xbar = x+ + theta (x+ - x);   tau *= theta;   sigma /= theta
 */
#include <flagbench/method.h>

typedef struct {
    double tau, sigma, gamma;
    double initial;
    FbPoint *ahead; /* (u, xbar) */
} ChambollePock;

static bool configure(void *state, FbSetup *setup)
{
    ChambollePock *s = state;
    if (!fb_needs_blocks(setup, 2, 2))
        return false;
    if (!setup->facts->block[0].identity)
        return fb_misfit(setup, "it needs A1 = I or -I");
    fb_default(&s->tau, isnan(s->sigma) ? 1 / sqrt(setup->a) : 1 / (s->sigma * setup->a));
    fb_default(&s->sigma, 1 / (s->tau * setup->a));

    fb_theorem(setup, "Chambolle-Pock", 1);
    fb_require(setup, "tau sigma a <= 1", s->tau * s->sigma * setup->a, FB_AT_MOST, 1);
    fb_require(setup, "gamma <= modulus", s->gamma, FB_AT_MOST, setup->sigma);
    if (s->gamma == 0)
        fb_no_bound(setup, "the bound is for gamma > 0");
    return true;
}

static void start(void *state, FbRun *run)
{
    ChambollePock *s = state;
    s->ahead = fb_new_point(run);
    s->initial = sqrt(fb_start_distance2(run, 1, (FbMetric){.identity = 1 / (s->tau * s->tau)}) +
                      run->y_norm * run->y_norm / (s->tau * s->sigma));
}

static void step(void *state, FbRun *run)
{
    ChambollePock *s = state;
    const double theta = 1 / sqrt(1 + 2 * s->gamma * s->tau);

    fb_exact(run, s->ahead, 0, (FbStep){.beta = s->sigma});
    fb_add_residual(run, run->y, run->y, s->sigma, s->ahead);
    fb_blend_block(run, s->ahead, s->ahead, run->x, 1, 1); /* xbar is spent, so it keeps the old x meanwhile */
    fb_linear(run, run->x, 1, (FbStep){.weight = 1 / s->tau});
    fb_blend_block(run, s->ahead, run->x, s->ahead, -theta, 1);
    s->tau *= theta;
    s->sigma /= theta;
}

static void present(void *state, FbRun *run) { fb_eliminate(run, run->x, 0); }

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const ChambollePock *s = state;
    bounds->distance = s->tau * s->initial;
}

static const FbParameter parameters[] = {
    {FB_FIELD(ChambollePock, tau, FB_POSITIVE), .help = "first primal step; by default tau sigma a = 1"},
    {FB_FIELD(ChambollePock, sigma, FB_POSITIVE), .help = "first dual step; by default tau sigma a = 1"},
    {FB_FIELD(ChambollePock, gamma, FB_NONNEGATIVE), .fallback = "0",
     .help = "acceleration, at most the modulus of block 2"},
    {0},
};

static const FbMethod chambolle_pock = {
    .name = "chambolle-pock",
    .summary = "primal-dual method for A1 = I or -I (baseline)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(ChambollePock),
    .configure = configure,
    .start = start,
    .step = step,
    .present = present,
    .bound = bound,
};
FB_REGISTER_METHOD(chambolle_pock);
