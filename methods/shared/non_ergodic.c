#include "non_ergodic.h"

#include "last_block.h"

bool non_ergodic_configure(NonErgodic *s, FbSetup *setup, double gamma_limit, double largest_base)
{
    const double room = gamma_limit - s->rho / largest_base; /* NaN unless rho is given */
    fb_default(&s->gamma, room > 0 ? fmin(room, 0.8 * gamma_limit) : 0.8 * gamma_limit);
    if (!(s->gamma < gamma_limit))
        return fb_undefined(setup, gamma_limit == 1 ? "gamma must be below 1, as the penalty is rho t/(1 - gamma)"
                                                    : "gamma must be below 2, as the penalty is rho t/(2 - gamma)");
    fb_default(&s->rho,
               (gamma_limit - s->gamma) * (largest_base > 0 && isfinite(largest_base) ? largest_base : setup->penalty));
    s->base = s->rho / (gamma_limit - s->gamma);
    require_r_covers_a(setup, s->r);
    return true;
}

void non_ergodic_start(NonErgodic *s, FbRun *run, double primal)
{
    s->initial = primal + fb_start_distance2(run, run->setup->last, (FbMetric){.identity = run->setup->L}) +
                 run->c * run->c / (s->gamma * s->base);
    run->output = fb_new_point(run);
    s->lambda = fb_new_vector(run);
    run->multiplier = fb_new_vector(run);
    s->gradient_point = run->setup->L > 0 ? fb_new_point(run) : NULL;
}

void non_ergodic_step(void *state, FbRun *run)
{
    NonErgodic *s = state;
    s->t = fb_next_t(s->t); /* 1 at first */
    const double t = s->t, beta = s->base * t, weight = ((s->r > 0 ? 0 : s->d0) + run->setup->L) / t;

    fb_add_residual(run, s->lambda, run->y, s->rho * t * (t - 1), run->output);
    if (s->gradient_point)
        fb_blend_block(run, s->gradient_point, run->output, run->x, 1 / t, run->setup->last);
    if (run->setup->last > 0)
        fb_exact(run, run->x, 0, (FbStep){.beta = beta, .multiplier = s->lambda});
    step_last_block(
        run, s->r, (FbStep){.beta = beta, .weight = weight, .multiplier = s->lambda, .gradient_at = s->gradient_point});
    fb_ascend(run, s->gamma * beta);
    fb_blend(run, run->output, run->output, run->x, 1 / t);
}

void non_ergodic_present(void *state, FbRun *run)
{
    const NonErgodic *s = state;
    fb_add_residual(run, run->multiplier, s->lambda, s->base * s->t, run->x);
}

void non_ergodic_bound(const void *state, const FbRun *run, FbBounds *bounds)
{
    const NonErgodic *s = state;
    fb_bound_both(bounds, s->initial / (2 * s->t * s->t));
}
