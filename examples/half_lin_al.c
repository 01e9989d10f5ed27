/* A primal map of one's own: the augmented Lagrangian with half of its penalty linearized.
 *
 *     z+ = argmin f(u) + <lambda + rho_t/2 r(z), Au> + rho_t/4 |r(u)|^2 + tau m1/2 |u - z|^2
 *
 * That is the proximal step with the matrix m1 I - rho/2 A'A, so it needs half the weight that lin-al does.
 *
 *     cc -shared -fPIC half_lin_al.c $(pkg-config --cflags --libs flagbench) -o half_lin_al.so
 *     flagbench run half_lin_al.ini --plugin half_lin_al.so
 */
#include <flagbench/map.h>

static bool certify(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    fb_require(setup, "m1 >= L + rho a/2", k->m[0], FB_AT_LEAST, k->L[0] + k->rho * k->a[0] / 2);
    nice->delta = 1;
    nice->P[0] = (FbMetric){.identity = k->m[0], .gram = -k->rho / 2};
    nice->Q[0] = (FbMetric){.identity = k->m[0] - k->L[0], .gram = -k->rho / 2};
    return true;
}

static void *start(FbRun *run) { return fb_new_vector(run); }

static void step(FbRun *run, const FbMapStep *map)
{
    FbVector *shifted = map->workspace;
    const FbStep whole = map->block[0];

    fb_add_residual(run, shifted, whole.multiplier, whole.beta / 2, map->z);
    fb_exact(run, map->z, 0, (FbStep){.beta = whole.beta / 2, .weight = whole.weight, .multiplier = shifted});
}

static const FbMap half_lin_al = {
    .name = "half-lin-al",
    .summary = "augmented Lagrangian with half of the penalty linearized",
    .revision = 1,
    .blocks = 1,
    .margin = {0.5},
    .certify = certify,
    .start = start,
    .step = step,
};
FB_REGISTER_MAP(half_lin_al);
