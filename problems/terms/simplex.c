/* The indicator of x >= 0, sum x_j = radius. The projection is max(x - level, 0), and the level is found as in
 * Michelot, "A finite algorithm for finding the projection of a point onto the canonical simplex of R^n". */
#include <flagbench/term.h>

typedef struct {
    double radius;
} Simplex;

static const FbParameter parameters[] = {
    {FB_FIELD(Simplex, radius, FB_POSITIVE), .fallback = "1", .help = "what the variables add up to"},
    {0},
};

/* The level is top + offset. It is kept in two parts, so that entries far larger than the radius cost no accuracy. */
typedef struct {
    double top, offset;
} Level;

static double height(double x, Level level) { return (x - level.top) - level.offset; }

static Level find_level(const double *x, size_t count, double radius)
{
    Level level = {x[0], -radius};
    for (size_t j = 1; j < count; j++)
        level.top = x[j] > level.top ? x[j] : level.top;
    for (size_t before = count + 1;;) {
        double total = 0;
        size_t above = 0;
        for (size_t j = 0; j < count; j++) {
            const double excess = height(x[j], level);
            total += excess > 0 ? excess : 0;
            above += excess > 0;
        }
        /* The last round finds the same entries again, and only corrects rounding. */
        level.offset += (total - radius) / (double)above;
        if (above >= before)
            return level;
        before = above;
    }
}

static void prox(void *state, double *x, size_t first, size_t count, double step)
{
    const Level level = find_level(x, count, ((const Simplex *)state)->radius);
    for (size_t j = 0; j < count; j++) {
        const double excess = height(x[j], level);
        x[j] = excess < 0 ? 0 : excess;
    }
}

static void derivative(void *state, const double *x, double *d, size_t first, size_t count, double step)
{
    const Level level = find_level(x, count, ((const Simplex *)state)->radius);
    double total = 0, above = 0;
    for (size_t j = 0; j < count; j++)
        if (height(x[j], level) > 0) {
            total += d[j];
            above++;
        }
    for (size_t j = 0; j < count; j++)
        d[j] = height(x[j], level) > 0 ? d[j] - total / above : 0;
}

static const FbProxTerm simplex = {
    .name = "simplex",
    .summary = "the constraints x >= 0 and sum x_j = radius",
    .parameters = parameters,
    .size = sizeof(Simplex),
    .restricted = true,
    .prox = prox,
    .derivative = derivative,
};
FB_REGISTER_PROX_TERM(simplex);
