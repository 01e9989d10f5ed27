/* A prox term: Vapnik's loss, the sum of max(|x_j| - epsilon, 0), as in support vector regression. */
#include <flagbench/term.h>

#include <math.h>

typedef struct {
    double epsilon;
} Insensitive;

static bool prepare(void *state, FbProx *term, FbProblem *problem, FbError *error)
{
    term->group = 1; /* each variable stands alone */
    return true;
}

static double value(void *state, const double *x, size_t first, size_t count)
{
    const Insensitive *s = state;
    double total = 0;
    for (size_t j = 0; j < count; j++)
        total += fmax(fabs(x[j]) - s->epsilon, 0);
    return total;
}

static void prox(void *state, double *x, size_t first, size_t count, double step)
{
    const Insensitive *s = state;
    for (size_t j = 0; j < count; j++)
        if (fabs(x[j]) > s->epsilon)
            x[j] = copysign(fmax(fabs(x[j]) - step, s->epsilon), x[j]);
}

static const FbParameter parameters[] = {
    {FB_FIELD(Insensitive, epsilon, FB_NONNEGATIVE), .fallback = "0.1", .help = "the largest entry that costs nothing"},
    {0},
};

static const FbProxTerm insensitive = {
    .name = "insensitive",
    .summary = "the sum of max(|x_j| - epsilon, 0)",
    .parameters = parameters,
    .size = sizeof(Insensitive),
    .prepare = prepare,
    .value = value,
    .prox = prox,
};
FB_REGISTER_PROX_TERM(insensitive);
