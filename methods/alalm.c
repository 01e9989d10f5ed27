/* Accelerated linearized augmented Lagrangian method.
 * Xu, "Accelerated first-order primal-dual proximal methods for linearly constrained composite convex programming",
 * Algorithm 1 with the schedule of Theorem 2.6. Needs beta >= gamma/2 and eta >= 2L. With alpha = 2/(k + 1):
 *
 *     x = exact(x, y, k beta, eta/k), with the gradient at (1 - alpha) output + alpha x
 *     output = (1 - alpha) output + alpha x;   y += k gamma r(x)
 */
#include <flagbench/method.h>

typedef struct {
    double gamma, beta, eta;
    int restart;
    double k, initial;
    FbPoint *xhat;
} Alalm;

static bool configure(void *state, FbSetup *setup)
{
    Alalm *s = state;
    if (!fb_needs_blocks(setup, 1, 1))
        return false;
    fb_treat_q(setup, FB_SMOOTH_LINEARIZE, false);
    fb_default(&s->gamma, isnan(s->beta) ? setup->penalty : s->beta);
    fb_default(&s->beta, s->gamma);
    fb_default(&s->eta, setup->L > 0 ? 2 * setup->L : 0.01 * s->beta * setup->a);

    fb_theorem(setup, "Xu Theorem 2.6", 2);
    fb_require(setup, "beta >= gamma/2", s->beta, FB_AT_LEAST, s->gamma / 2);
    fb_require(setup, "eta >= 2L", s->eta, FB_AT_LEAST, 2 * setup->L);
    if (s->restart > 0)
        fb_no_bound(setup, "the run is restarted");
    return true;
}

static void start(void *state, FbRun *run)
{
    Alalm *s = state;
    run->output = fb_new_point(run);
    s->xhat = fb_new_point(run);
    s->initial = fb_start_distance2(run, 0, (FbMetric){.identity = s->eta}) + run->c * run->c / s->gamma;
}

static void step(void *state, FbRun *run)
{
    Alalm *s = state;
    /* Here rather than at the end of a step, so that the row of that step shows the iterate before the restart. */
    if (s->restart > 0 && s->k == s->restart) {
        s->k = 0;
        fb_copy(run, run->x, run->output);
    }
    const double k = ++s->k, alpha = 2 / (k + 1);

    fb_blend(run, s->xhat, run->output, run->x, alpha);
    fb_exact(run, run->x, 0, (FbStep){.beta = k * s->beta, .weight = s->eta / k, .gradient_at = s->xhat});
    fb_blend(run, run->output, run->output, run->x, alpha);
    fb_ascend(run, k * s->gamma);
}

static void bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const Alalm *s = state;
    fb_bound_both(bounds, s->initial / (s->k * (s->k + 1)));
}

static const FbParameter parameters[] = {
    {FB_FIELD(Alalm, gamma, FB_POSITIVE),
     .help = "multiplier step is k gamma; beta if that is given, else on the problem's scale"},
    {FB_FIELD(Alalm, beta, FB_POSITIVE), .help = "penalty is k beta, at least gamma/2; by default gamma"},
    {FB_FIELD(Alalm, eta, FB_POSITIVE), .help = "proximal weight is eta/k, at least 2L; by default 2L"},
    {FB_FIELD(Alalm, restart, FB_WHOLE), .fallback = "0",
     .help = "restart after this many iterations, which forfeits the bound; 0 for never"},
    {0},
};

static const FbMethod alalm = {
    .name = "alalm",
    .summary = "accelerated linearized augmented Lagrangian method, O(1/N^2) (Xu)",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Alalm),
    .configure = configure,
    .start = start,
    .step = step,
    .bound = bound,
};
FB_REGISTER_METHOD(alalm);
