/* Sparse logistic regression. With B = Diag(labels) samples:
 *
 *     minimise  sum log(1 + exp(-(Bx)_i))/m + lambda |x|_1 + ridge |x|^2/2
 *
 * With constraints Ax = b it is the example by which Xu motivates his (1.5). */
#include "random_data.h"
#include "regression.h"

#include <flagbench/data.h>
#include <flagbench/term.h>
#include <math.h>

enum { ONE_BLOCK, COPY, MARGINS };

/* The standard deviation of the true log-odds. At 4, about one label in eight is the less likely one. */
static const double LOG_ODDS_SPREAD = 4;

typedef struct {
    FbInput file;
    const char *label;
    int m, p, s, constraints, split;
    double share, lambda, ridge;
} Logistic;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Logistic *p = parameters;
    if (p->constraints > 0 && p->split == MARGINS)
        return fb_refuse(error, "with constraints, split may be yes or no");
    if (p->file.path)
        return true;
    *doubles = 16 * (double)p->m * p->p + 200 * (double)p->m + dense_footprint(p->constraints, p->p);
    return p->s <= p->p || fb_refuse(error, "s = %d is above the number of features, p = %d", p->s, p->p);
}

/* Gaussian features, and labels drawn from the logistic model itself. */
static bool draw_samples(const Logistic *p, FbProblem *problem, FbSamples *samples)
{
    const size_t m = (size_t)p->m, features = (size_t)p->p;
    samples->features = gaussian_matrix(problem, m, features);
    double *truth = sparse_weights(problem, features, (size_t)p->s), *log_odds = fb_allocate(problem, m);
    samples->signs = fb_allocate(problem, m);
    if (!samples->signs)
        return false;
    fb_vector_scale(truth, LOG_ODDS_SPREAD / fb_vector_norm(truth, features), features);
    fb_matrix_apply(&samples->features, truth, log_odds);
    fb_uniform(problem, samples->signs, m);
    for (size_t i = 0; i < m; i++)
        samples->signs[i] = samples->signs[i] * (1 + exp(-log_odds[i])) < 1 ? 1 : -1;
    return true;
}

/* Turns the features into C = -B, and finds the weight of the l1 term from the gradient C'1/(2m) at 0. */
static bool prepare_loss(const Logistic *p, FbProblem *problem, FbSamples *samples, double *lambda)
{
    FbMatrix *C = &samples->features;
    double *ones = fb_allocate(problem, C->rows + C->cols), *gradient = fb_allocate(problem, C->cols);
    if (!gradient)
        return false;
    fb_vector_fill(ones, 1, C->rows + C->cols);
    fb_vector_scale(samples->signs, -1, C->rows);
    fb_matrix_scale(C, samples->signs, ones);
    fb_matrix_apply_adjoint(C, ones, gradient);
    *lambda = l1_weight(problem, p->share, p->lambda, fb_vector_largest(gradient, C->cols) / (2 * (double)C->rows));
    return true;
}

/* Gaussian rows of about unit length. */
static bool draw_constraints(size_t count, size_t features, FbProblem *problem)
{
    FbMatrix *A = &problem->block[0].A;
    *A = gaussian_matrix(problem, count, features);
    problem->b = gaussian_vector(problem, count);
    if (!problem->b)
        return false;
    fb_vector_scale(A->values, 1 / sqrt((double)features), count * features);
    fb_vector_scale(problem->b, 1 / sqrt((double)features), count);
    return true;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Logistic *p = parameters;
    FbSamples samples;
    double lambda = 0;
    if (!(p->file.path ? fb_read_samples(problem, p->file, p->label, &samples, error)
                       : draw_samples(p, problem, &samples)) ||
        !prepare_loss(p, problem, &samples, &lambda))
        return false;
    const FbMatrix C = samples.features;
    const FbArgument loss[] = {{"weight", 1 / (double)C.rows}, {"C", .matrix = C}, {0}};
    problem->data = samples.signs; /* their room is free for Cx */
    if ((size_t)p->constraints >= C.cols)
        return fb_refuse(error, "constraints = %d must be below the number of features, %zu", p->constraints, C.cols);

    if (p->split == MARGINS) {
        problem->block_count = 2;
        problem->block[0] = (FbBlock){.A = fb_identity(C.rows, -1)};
        problem->block[1] = (FbBlock){.A = C, .l1 = lambda, .ridge = p->ridge};
        return fb_set_smooth(problem, 0, "logistic", (const FbArgument[]){loss[0], {0}}, error);
    }
    if (p->split == COPY && p->constraints == 0) {
        split_off_l1(problem, (FbBlock){.ridge = p->ridge}, C.cols, lambda);
        return fb_set_smooth(problem, 1, "logistic", loss, error);
    }
    problem->block_count = 1;
    problem->split = p->split == COPY;
    problem->block[0] = (FbBlock){.A = no_constraints(problem, C.cols), .l1 = lambda, .ridge = p->ridge};
    return (p->constraints == 0 || draw_constraints((size_t)p->constraints, C.cols, problem)) &&
           fb_set_smooth(problem, 0, "logistic", loss, error);
}

static bool assess(FbProblem *problem, const double *x)
{
    const int last = problem->block_count - 1;
    const FbMatrix *C = problem->smooth[last] ? &problem->smooth[last]->C : &problem->block[last].A;
    double *minus_margin = problem->data, right = 0;
    fb_matrix_apply(C, x, minus_margin);
    for (size_t i = 0; i < C->rows; i++)
        right += minus_margin[i] < 0;
    fb_note(problem, "training_accuracy", right / (double)C->rows);
    return true;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Logistic, file, FB_FILE),
     .help = "samples of two classes, as LIBSVM, a table or arrays; without a file they are generated"},
    {FB_FIELD(Logistic, label, FB_TEXT), .help = "where the file has the classes, as for svm"},
    {FB_FIELD(Logistic, m, FB_COUNT), .fallback = "200", .help = "generated samples", .unless = "file"},
    {FB_FIELD(Logistic, p, FB_COUNT), .fallback = "100", .help = "generated features", .unless = "file"},
    {FB_FIELD(Logistic, s, FB_COUNT), .fallback = "min(10, p)", .help = "generated features that the labels depend on",
     .unless = "file"},
    L1_WEIGHT_PARAMETERS(Logistic),
    {FB_FIELD(Logistic, ridge, FB_NONNEGATIVE), .fallback = "0.01", .help = "weight of |x|^2/2"},
    {FB_FIELD(Logistic, constraints, FB_WHOLE), .fallback = "0", .help = "random equations Ax = b, as in Xu's (1.5)"},
    {FB_FIELD(Logistic, split, FB_CHOICE), FB_CHOICES("no", "yes", "margins"), .fallback = "yes",
     .help = "a first block that is a copy of x with the l1 term, or is -Bx with the loss"},
    {0},
};

static const FbGenerator logistic = {
    .name = "logistic",
    .summary = "logistic regression with an l1 term and a ridge",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Logistic),
    .check = check,
    .build = build,
    .assess = assess,
};
FB_REGISTER_GENERATOR(logistic);
