#include "multiblock.h"

double multiblock_largest_alpha(const Multiblock *s, const FbSetup *setup)
{
    return s->correction == BACKWARD ? 1 : 2 - 2 * cos(M_PI / (setup->facts->block_count + 1));
}

void multiblock_start(Multiblock *s, FbRun *run)
{
    run->output = fb_new_point(run);
    s->work = fb_new_vector(run);
    for (int i = run->setup->last; i > 0; i--) {
        s->v[i] = fb_new_vector(run);
        fb_add_image(run, s->v[i], NULL, 1, run->start, i);
        /* A_i d_i, which the backward correction sums over the blocks from i on. */
        fb_add_vector(run, s->work, s->correction == BACKWARD ? s->work : NULL, 1, s->v[i]);
        fb_add_image(run, s->work, s->work, -1, run->solution, i);
        s->spread += fb_dot(run, s->work, s->work);
    }
}

/* out = v + scale e_i */
static void add_error(const Multiblock *s, FbRun *run, FbVector *out, const FbVector *v, double scale, int i)
{
    fb_add_vector(run, out, v, scale, s->v[i]);
    fb_add_image(run, out, out, -scale, run->x, i);
}

void multiblock_predict(const Multiblock *s, FbRun *run, const FbVector *lambda, double beta)
{
    /* An exact step holds the later blocks at x. Holding them at v instead only shifts the multiplier, by beta e_j. */
    const int last = run->setup->last;
    for (int j = 1; j <= last; j++)
        add_error(s, run, s->work, j == 1 ? lambda : s->work, beta, j);
    for (int i = 0; i <= last; i++) {
        if (i > 0 && i < last)
            add_error(s, run, s->work, s->work, -beta, i);
        fb_exact(run, run->x, i, (FbStep){.beta = beta, .multiplier = i < last ? s->work : lambda});
    }
}

static void correct(const Multiblock *s, FbRun *run)
{
    const int last = run->setup->last;
    for (int i = 1; i <= last; i++) {
        add_error(s, run, s->work, s->correction == FORWARD && i > 1 ? s->work : NULL, 1, i);
        if (s->correction == BACKWARD && i < last)
            add_error(s, run, s->work, s->work, -1, i + 1);
        fb_add_vector(run, s->v[i], s->v[i], -s->alpha, s->work);
    }
}

void multiblock_step(const Multiblock *s, FbRun *run, const FbVector *lambda, double beta)
{
    multiblock_predict(s, run, lambda, beta);
    correct(s, run);
    fb_ascend(run, s->alpha * beta);
}

double multiblock_initial(const Multiblock *s, const FbRun *run, double omega, double modulus)
{
    return (s->spread + omega * (omega + (1 - s->alpha) * modulus) * run->y_norm * run->y_norm) / (2 * s->alpha);
}
