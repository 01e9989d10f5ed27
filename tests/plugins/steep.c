/* weight |x|^2/2, which owns up to only a tenth of its curvature. */
#include <flagbench/data.h>
#include <flagbench/term.h>

typedef struct {
    double weight;
} Steep;

static bool prepare(void *state, FbLoss *term, FbProblem *problem, FbError *error)
{
    term->largest_curvature = ((const Steep *)state)->weight / 10;
    return true;
}

static double value(void *state, const double *z, size_t count)
{
    return ((const Steep *)state)->weight * fb_vector_dot(z, z, count) / 2;
}

static void gradient(void *state, const double *z, double *out, size_t count)
{
    for (size_t j = 0; j < count; j++)
        out[j] = ((const Steep *)state)->weight * z[j];
}

static const FbParameter parameters[] = {{FB_FIELD(Steep, weight, FB_POSITIVE), .help = "the curvature"}, {0}};

static const FbSmoothTerm steep = {
    .name = "steep",
    .summary = "a square with a wrong Lipschitz constant",
    .parameters = parameters,
    .size = sizeof(Steep),
    .prepare = prepare,
    .value = value,
    .gradient = gradient,
};
FB_REGISTER_SMOOTH_TERM(steep);
