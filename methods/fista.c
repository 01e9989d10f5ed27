/* FISTA with a projection onto the constraints.
 * Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear inverse problems".
 *
 *     x+ = argmin f(u) + L/2 |u - v|^2  subject to  Au = b,  with the gradient at v
 *     v = x+ + (t - 1)/t+ (x+ - x);   t = t+
 */
#include <flagbench/method.h>

typedef struct {
    int restart;
    double t, initial;
    FbPoint *v, *previous;
} Fista;

static bool configure(void *state, FbSetup *setup)
{
    const Fista *s = state;
    if (!fb_needs_blocks(setup, 1, 1))
        return false;
    fb_treat_q(setup, FB_SMOOTH_LINEARIZE, false);
    fb_theorem(setup, "Beck-Teboulle", 2);
    if (s->restart > 0)
        fb_no_bound(setup, "the run is restarted");
    else if (setup->L == 0)
        fb_no_bound(setup, "with L = 0 the first step is the whole problem, and only tests the inner solver");
    return true;
}

static void start(void *state, FbRun *run)
{
    Fista *s = state;
    s->t = 1;
    s->v = fb_new_point(run);
    s->previous = fb_new_point(run);
    run->multiplier = fb_new_vector(run); /* fb_constrained fills it in */
    s->initial = fb_start_distance2(run, 0, (FbMetric){.identity = 2 * run->setup->L});
}

static void step(void *state, FbRun *run)
{
    Fista *s = state;
    const bool restarts = s->restart > 0 && run->iteration % s->restart == 0;
    const double next = restarts ? 1 : fb_next_t(s->t), momentum = restarts ? 0 : (s->t - 1) / next;

    fb_copy(run, s->previous, run->x);
    fb_constrained(run, run->x, 0, (FbStep){.weight = run->setup->L, .from = s->v});
    fb_blend(run, s->v, run->x, s->previous, -momentum);
    s->t = next;
}

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const Fista *s = state;
    bounds->gap = s->initial / pow((double)run->iteration + 1, 2);
}

static const FbParameter parameters[] = {
    {FB_FIELD(Fista, restart, FB_WHOLE), .fallback = "0",
     .help = "drop the momentum after this many iterations, which forfeits the bound; 0 for never"},
    {0},
};

static const FbMethod fista = {
    .name = "fista",
    .summary = "accelerated projected gradient, O(1/N^2) (baseline)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Fista),
    .configure = configure,
    .start = start,
    .step = step,
    .bound = bound,
};
FB_REGISTER_METHOD(fista);
