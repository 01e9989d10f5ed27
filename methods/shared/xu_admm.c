#include "xu_admm.h"

#include "last_block.h"

const FbParameter xu_admm_parameters[] = {
    {FB_FIELD(XuAdmm, gamma, FB_POSITIVE),
     .help = "penalty and multiplier step; by default the largest that the hypotheses allow, if they limit it"},
    {FB_FIELD(XuAdmm, m1, FB_NONNEGATIVE), .fallback = "0", .help = "proximal weight of block 1"},
    {FB_FIELD(XuAdmm, q, FB_NONNEGATIVE), .fallback = "0",
     .help = "above 0, linearizes the last block's penalty with this weight, at least gamma a"},
    FB_SMOOTH_PARAMETER(XuAdmm),
    {0},
};

bool xu_admm_fits(XuAdmm *s, FbSetup *setup)
{
    s->smooth = fb_treat_q(setup, s->smooth, s->q > 0);
    if (setup->last == 0 && s->m1 > 0)
        fb_remark(setup, "m1 has no effect on a problem with one block");
    return fb_needs_blocks(setup, 1, 2);
}

void xu_admm_require(const XuAdmm *s, FbSetup *setup)
{
    if (s->q > 0)
        fb_require(setup, "q >= gamma a", s->q, FB_AT_LEAST, s->gamma * setup->a);
}

void xu_admm_start(XuAdmm *s, FbRun *run, double curvature)
{
    const int last = run->setup->last;
    const double primal = (last > 0 ? fb_start_distance2(run, 0, (FbMetric){.identity = s->m1}) : 0) +
                          s->gamma * last_block_distance2(run, s->q / s->gamma) +
                          fb_start_distance2(run, last, (FbMetric){.identity = curvature});
    s->initial = primal + run->c * run->c / s->gamma;
    s->initial_at_y_star = primal + run->y_norm * run->y_norm / s->gamma;
    run->output = fb_new_point(run);
}

void xu_admm_sweep(const XuAdmm *s, FbRun *run, double scale)
{
    const double beta = scale * s->gamma;
    if (run->setup->last > 0)
        fb_exact(run, run->x, 0, (FbStep){.beta = beta, .weight = s->m1 / scale});
    step_last_block(run, s->q / s->gamma, (FbStep){.beta = beta, .weight = run->setup->L});
    fb_ascend(run, beta);
}
