/* A map with a parameter of its own: `share` of the penalty is linearized. 0 is prox-al, and 1 is lin-al. */
#include <flagbench/map.h>

typedef struct {
    double share;
} Parameters;

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    const double linearized = ((const Parameters *)k->parameters)->share * k->rho;
    fb_require(setup, "m1 >= L + share rho a", k->m[0], FB_AT_LEAST, k->L[0] + linearized * k->a[0]);
    nice->delta = 1;
    nice->P[0] = (FbMetric){.identity = k->m[0], .gram = -linearized};
    nice->Q[0] = (FbMetric){.identity = k->m[0] - k->L[0], .gram = -linearized};
    return true;
}

static void *start(FbRun *run) { return fb_new_vector(run); }

static void step(FbRun *run, const FbMapStep *map)
{
    FbStep exact = map->block[0];
    const double linearized = ((const Parameters *)map->parameters)->share * exact.beta;
    fb_add_residual(run, map->workspace, exact.multiplier, linearized, map->z);
    exact.multiplier = map->workspace;
    exact.beta -= linearized;
    fb_exact(run, map->z, 0, exact);
}

static const FbParameter parameters[] = {
    {FB_FIELD(Parameters, share, FB_NONNEGATIVE), .fallback = "0.5", .most = 1, .help = "of the penalty"},
    {0},
};

static const FbMap partly_linear = {
    .name = "partly-linear",
    .summary = "augmented Lagrangian with a share of the penalty linearized",
    .revision = 1,
    .blocks = 1,
    .margin = {1},
    .certify = certify,
    .start = start,
    .step = step,
    .parameters = parameters,
    .size = sizeof(Parameters),
};
FB_REGISTER_MAP(partly_linear);
