/* The elastic-net support vector machine, (3.8) of Xu. With B = Diag(labels) samples:
 *
 *     minimise  sum max(y_i, 0)/m + mu1 |x|_1 + mu2 |x|^2/2   subject to   y + Bx = 1
 *
 * Split, it is his (3.10): a copy z = x carries the l1 term and joins y in the first block. */
#include "random_data.h"

#include <flagbench/data.h>
#include <math.h>

typedef struct {
    FbInput file;
    const char *label;
    int m, p, s, normalize, split;
    double rho, mu1, mu2;
} Svm;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Svm *p = parameters;
    if (p->file.path)
        return true;
    *doubles = 16 * (double)p->m * p->p + 200 * ((double)p->m + p->p);
    if (p->m < 2)
        return fb_refuse(error, "m must be at least 2, for two classes");
    return p->s <= p->p || fb_refuse(error, "s = %d is above the number of features, p = %d", p->s, p->p);
}

/* The first s features have mean +-1 and covariance rho E + (1 - rho) I, from one factor that they share. */
static bool draw_samples(const Svm *p, FbProblem *problem, FbSamples *samples)
{
    const size_t m = (size_t)p->m, features = (size_t)p->p;
    samples->features = gaussian_matrix(problem, m, features);
    samples->signs = gaussian_vector(problem, m);
    for (size_t i = 0; samples->signs && i < m; i++) {
        const double common = samples->signs[i], sign = 2 * i < m ? 1 : -1;
        double *row = samples->features.values + i * features;
        for (int j = 0; j < p->s; j++)
            row[j] = sign + sqrt(p->rho) * common + sqrt(1 - p->rho) * row[j];
        samples->signs[i] = sign;
    }
    return samples->signs != NULL;
}

static void add_square(void *sums, size_t row, size_t col, double value) { ((double *)sums)[col] += value * value; }

static bool make_b(FbProblem *problem, FbSamples *samples, bool normalize)
{
    double *scale = fb_allocate(problem, samples->features.cols);
    if (!scale)
        return false;
    fb_matrix_visit(&samples->features, add_square, scale);
    for (size_t j = 0; j < samples->features.cols; j++)
        scale[j] = normalize && scale[j] > 0 ? 1 / sqrt(scale[j]) : 1;
    fb_matrix_scale(&samples->features, samples->signs, scale);
    return true;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Svm *p = parameters;
    FbSamples samples;
    if (!(p->file.path ? fb_read_samples(problem, p->file, p->label, &samples, error)
                       : draw_samples(p, problem, &samples)) ||
        !make_b(problem, &samples, p->normalize == FB_UNSET ? !p->file.path : p->normalize))
        return false;
    const FbMatrix B = samples.features;
    const size_t m = B.rows, rows = p->split ? m + B.cols : m;
    FbBlock *first = &problem->block[0];
    problem->block_count = 2;
    problem->b = fb_allocate(problem, rows);
    *first = (FbBlock){.A = fb_identity(rows, 1), .hinge = 1 / (double)m};
    problem->block[1] =
        (FbBlock){.A = p->split ? fb_stack_identity(B, -1) : B, .ridge = p->mu2, .l1 = p->split ? 0 : p->mu1};
    if (!problem->b)
        return false;
    fb_vector_fill(problem->b, 1, m);
    if (!p->split)
        return true;

    first->l1 = p->mu1;
    first->hinge_factor = problem->b;
    first->l1_factor = fb_allocate(problem, rows);
    if (first->l1_factor)
        fb_vector_fill(first->l1_factor + m, 1, B.cols);
    return first->l1_factor != NULL;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Svm, file, FB_FILE),
     .help = "samples of two classes, as LIBSVM, a table or arrays; without a file they are generated"},
    {FB_FIELD(Svm, label, FB_TEXT), .help = "the classes: a column's name or number, first, last, or a variable; by "
                                            "default the column `label` or the variable y"},
    {FB_FIELD(Svm, m, FB_COUNT), .fallback = "100", .help = "generated samples", .unless = "file"},
    {FB_FIELD(Svm, p, FB_COUNT), .fallback = "500", .help = "generated features", .unless = "file"},
    {FB_FIELD(Svm, s, FB_WHOLE), .fallback = "min(50, p)", .help = "generated features that tell the classes apart",
     .unless = "file"},
    {FB_FIELD(Svm, rho, FB_NONNEGATIVE), .fallback = "0.5", .most = 1, .help = "their correlation", .unless = "file"},
    {FB_FIELD(Svm, mu1, FB_NONNEGATIVE), .fallback = "0.01", .help = "weight of the l1 term"},
    {FB_FIELD(Svm, mu2, FB_NONNEGATIVE), .fallback = "0.01", .help = "weight of the ridge term"},
    {FB_FIELD(Svm, normalize, FB_SWITCH), .help = "scale each feature to unit norm; by default yes, but no for a file"},
    {FB_FIELD(Svm, split, FB_SWITCH), .fallback = "no",
     .help = "Xu's (3.10), whose steps are all closed forms or linear solves"},
    {0},
};

static const FbGenerator svm = {
    .name = "svm",
    .summary = "elastic-net support vector machine, Xu (3.8)",
    .revision = 2,
    .parameters = parameters,
    .size = sizeof(Svm),
    .check = check,
    .build = build,
};
FB_REGISTER_GENERATOR(svm);
