/* The primal-dual hybrid gradient method of Condat and Vu, for any number of blocks. The output is the plain average.
 * The bound follows from Chambolle and Pock, "On the ergodic convergence rates of a first-order
 * primal-dual algorithm". Needs 1/tau >= sigma (a_1 + ... + a_M) + L. */
#include "shared/primal_dual.h"

typedef struct {
    PrimalDual steps;
    double initial;
} Pdhg;

static bool configure(void *state, FbSetup *setup)
{
    PrimalDual *s = &((Pdhg *)state)->steps;
    fb_treat_q(setup, FB_SMOOTH_LINEARIZE, true);
    const double a = total_a(setup), room = 1 / s->tau - setup->L; /* NaN unless tau is given */
    fb_default(&s->sigma, room > 0 ? room / a : fmax(setup->L / a, 1 / sqrt(a)));
    fb_default(&s->tau, 1 / (s->sigma * a + setup->L));

    fb_theorem(setup, "Condat-Vu", 1);
    fb_require(setup, "1/tau >= sigma sum(a_i) + L", 1 / s->tau, FB_AT_LEAST, s->sigma * a + setup->L);
    return true;
}

static void start(void *state, FbRun *run)
{
    Pdhg *s = state;
    run->output = fb_new_point(run);
    s->steps.work = fb_new_vector(run);
    s->initial = run->c * run->c / s->steps.sigma;
    for (int i = 0; i <= run->setup->last; i++)
        s->initial += fb_start_distance2(run, i, (FbMetric){.identity = 1 / s->steps.tau});
}

static void step(void *state, FbRun *run)
{
    const Pdhg *s = state;
    primal_dual_step(&s->steps, run, run->x, run->y);
    fb_average(run, 1);
}

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const Pdhg *s = state;
    fb_bound_both(bounds, s->initial / run->weight);
}

static const FbParameter parameters[] = {
    {.name = "tau",
     .offset = offsetof(Pdhg, steps.tau),
     .type = FB_POSITIVE,
     .help = "primal step, with 1/tau at least sigma sum(a_i) + L; by default the largest"},
    {.name = "sigma",
     .offset = offsetof(Pdhg, steps.sigma),
     .type = FB_POSITIVE,
     .help = "dual step; the largest that tau allows if that is given, else on the problem's scale"},
    {0},
};

static const FbMethod pdhg = {
    .name = "pdhg",
    .summary = "primal-dual hybrid gradient for any number of blocks, ergodic O(1/N) (baseline)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Pdhg),
    .configure = configure,
    .start = start,
    .step = step,
    .bound = bound,
};
FB_REGISTER_METHOD(pdhg);
