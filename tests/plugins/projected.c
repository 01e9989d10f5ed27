/* Projected gradient, through the products that the block steps do not offer; and a map with a parameter of its own.
 * NAME lets a test give the method a built-in one's name. */
#include <flagbench/map.h>

#ifndef NAME
#define NAME "projected"
#endif

typedef struct {
    double metric; /* also the name of a common key */
    FbArray shrink;
    double *gradient;
    FbVector *w;
} Projected;

static bool configure(void *state, FbSetup *setup)
{
    fb_treat_q(setup, FB_SMOOTH_LINEARIZE, true);
    return fb_needs_blocks(setup, 1, 1);
}

static void start(void *state, FbRun *run)
{
    Projected *s = state;
    s->gradient = fb_new_doubles(run, run->setup->facts->block[0].size);
    s->w = fb_new_vector(run);
}

static void descend(FbRun *run, const double *direction, double size)
{
    double *x = fb_block_values(run, run->x, 0);
    for (size_t j = 0; j < run->setup->facts->block[0].size; j++)
        x[j] -= size * direction[j];
    fb_block_changed(run, run->x, 0);
}

static void step(void *state, FbRun *run)
{
    const Projected *s = state;
    const double share = s->shrink.matrix.rows ? s->shrink.matrix.values[0] : 1;
    fb_gradient(run, run->x, 0, s->gradient);
    descend(run, s->gradient, share / run->setup->L);
    fb_add_residual(run, s->w, NULL, 1, run->x);
    fb_solve_rows(run, s->w, s->w, 0);
    fb_adjoint(run, 0, s->w, s->gradient);
    descend(run, s->gradient, 1);
    fb_add_vector(run, run->y, NULL, run->setup->L / share, s->w);
}

static void record(const void *state, FbRun *run, double *values)
{
    const Projected *s = state;
    fb_add_vector(run, s->w, run->y, -1, run->y_star);
    values[0] = sqrt(fb_dot(run, s->w, s->w));
    values[1] = s->metric;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Projected, metric, FB_REAL), .fallback = "7"}, {FB_FIELD(Projected, shrink, FB_ARRAY)}, {0}};
static const FbMethod projected = {.name = NAME,
                                   .parameters = parameters,
                                   .size = sizeof(Projected),
                                   .configure = configure,
                                   .start = start,
                                   .step = step,
                                   .columns = (const char *const[]){"y_error", "own_metric", NULL},
                                   .record = record};
FB_REGISTER_METHOD(projected);

typedef struct {
    double stiffness;
} Stiff;

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    const double m = k->m[0] + ((const Stiff *)k->parameters)->stiffness;
    fb_require(setup, "m1 + stiffness >= L", m, FB_AT_LEAST, k->L[0]);
    *nice = (FbNiceness){.delta = 1, .P = {{.identity = m}}, .Q = {{.identity = m - k->L[0]}}};
    return true;
}

static void stiff_step(FbRun *run, const FbMapStep *step)
{
    FbStep block = step->block[0];
    block.weight += ((const Stiff *)step->parameters)->stiffness;
    fb_exact(run, step->z, 0, block);
}

static const FbParameter stiff_parameters[] = {{FB_FIELD(Stiff, stiffness, FB_NONNEGATIVE), .fallback = "1"}, {0}};
static const FbMap stiff = {.name = "stiff",
                            .blocks = 1,
                            .certify = certify,
                            .step = stiff_step,
                            .parameters = stiff_parameters,
                            .size = sizeof(Stiff)};
FB_REGISTER_MAP(stiff);
