/* The hypotheses are tested on K = C'Q, which equals C'HC, so that C need not be inverted: H is symmetric and > 0 when
 * K is. With v multiplied and lambda divided by sqrt(beta), Q is that of beta = 1, and all entries are of one scale. */
#include "correction.h"

#include <flagbench/data.h>
#include <string.h>

static const double SYMMETRY_SLACK = 1e-10;

typedef struct {
    int size;
    double at[FB_MAX_BLOCKS][FB_MAX_BLOCKS];
} Square;

static void store_entry(void *square, size_t row, size_t col, double value)
{
    ((Square *)square)->at[row][col] = value;
}

static void read_square(const FbMatrix *C, Square *out)
{
    out->size = (int)C->rows;
    memset(out->at, 0, C->rows * sizeof out->at[0]);
    fb_matrix_visit(C, store_entry, out);
}

/* (4.10) at beta = 1: ones on and below the diagonal, but -1 where lambda's row meets a v. */
static double q_entry(int size, int i, int j)
{
    if (j > i)
        return 0;
    return i == size - 1 && j < i ? -1 : 1;
}

static void form_k(const FbMatrix *C, double beta, Square *K)
{
    Square scaled;
    read_square(C, &scaled);
    const int size = scaled.size, lambda = size - 1;
    for (int i = 0; i < lambda; i++) {
        scaled.at[i][lambda] *= beta;
        scaled.at[lambda][i] /= beta;
    }
    K->size = size;
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) {
            K->at[i][j] = 0;
            for (int k = j; k < size; k++)
                K->at[i][j] += scaled.at[k][i] * q_entry(size, k, j);
        }
}

/* The largest difference between K and K', relative to the diagonal. */
static double asymmetry(const Square *K)
{
    double largest = 0;
    for (int i = 0; i < K->size; i++)
        for (int j = 0; j < i; j++)
            largest = fmax(largest, fabs(K->at[i][j] - K->at[j][i]) / sqrt(fabs(K->at[i][i] * K->at[j][j])));
    return largest;
}

/* Overwrites the lower triangle with its Cholesky factor. False unless the matrix is positive definite. */
static bool factor(Square *S)
{
    for (int i = 0; i < S->size; i++)
        for (int j = 0; j <= i; j++) {
            double rest = S->at[i][j];
            for (int k = 0; k < j; k++)
                rest -= S->at[i][k] * S->at[j][k];
            if (i == j && !(rest > 0))
                return false;
            S->at[i][j] = i == j ? sqrt(rest) : rest / S->at[j][j];
        }
    return true;
}

/* The least t with K <= t (Q + Q'), by bisection. For the forward and backward corrections it is alpha/alpha_max. */
static double step_length(const Square *K)
{
    const int size = K->size;
    double low = 0, high = 1e15;
    Square difference;
    difference.size = size;
    for (int halving = 0; halving < 110; halving++) {
        const double t = (low + high) / 2;
        for (int i = 0; i < size; i++)
            for (int j = 0; j <= i; j++)
                difference.at[i][j] = t * (q_entry(size, i, j) + q_entry(size, j, i)) - K->at[i][j];
        if (factor(&difference))
            high = t;
        else
            low = t;
    }
    return high;
}

void correction_require(const FbMatrix *C, double beta, FbSetup *setup)
{
    Square K;
    form_k(C, beta, &K);
    const double length = step_length(&K);
    fb_require(setup, "H = Q C^-1 symmetric (to 10 digits, at this beta0)", asymmetry(&K), FB_AT_MOST, SYMMETRY_SLACK);
    fb_assume(setup, "H = Q C^-1 positive definite", factor(&K));
    fb_require(setup, "G >= 0, or C'HC/(Q + Q') <= 1,", length, FB_AT_MOST, 1);
}

double correction_default_beta(const FbMatrix *C, const FbSetup *setup)
{
    Square S;
    read_square(C, &S);
    /* K is symmetric in the entries between v_M and lambda where  a beta^2 - b beta - c = 0. */
    const int lambda = S.size - 1;
    const double a = S.at[lambda - 1][lambda], b = S.at[lambda][lambda], c = S.at[lambda][lambda - 1];
    const double q = (b + copysign(sqrt(fmax(b * b + 4 * a * c, 0)), b)) / 2, roots[] = {-c / q, q / a};

    double best = setup->penalty, least_shortfall = INFINITY;
    for (int k = 0; k < 2; k++) {
        if (!(roots[k] > 0 && isfinite(roots[k])))
            continue;
        FbSetup trial = *setup;
        correction_require(C, roots[k], &trial);
        if (trial.shortfall < least_shortfall) {
            least_shortfall = trial.shortfall;
            best = roots[k];
        }
    }
    return best;
}

/* H = Q K^-1 Q' = R'R, with R = L^-1 Q' for K = LL'. */
static bool form_h(const FbMatrix *C, double beta, Square *H)
{
    Square L, R;
    form_k(C, beta, &L);
    if (!factor(&L))
        return false;
    const int size = L.size;
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) {
            double rest = q_entry(size, j, i);
            for (int k = 0; k < i; k++)
                rest -= L.at[i][k] * R.at[k][j];
            R.at[i][j] = rest / L.at[i][i];
        }
    H->size = size;
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) {
            H->at[i][j] = 0;
            for (int k = 0; k < size; k++)
                H->at[i][j] += R.at[k][i] * R.at[k][j];
        }
    return true;
}

/* Row i - 1 becomes v_i - A_i point_i, for each block but the first. */
static void store_errors(const Multiblock *s, FbRun *run, const FbPoint *point, double *rows)
{
    const size_t m = run->setup->facts->rows;
    for (int i = 1; i <= run->setup->last; i++) {
        fb_add_image(run, s->work, s->v[i], -1, point, i);
        memcpy(rows + (size_t)(i - 1) * m, fb_vector_values(run, s->work), m * sizeof *rows);
    }
}

double correction_initial(const FbMatrix *C, double beta, const Multiblock *s, FbRun *run, double *rows)
{
    Square H = {0};
    if (!rows || !s->work || !form_h(C, beta, &H))
        return NAN;
    const size_t m = run->setup->facts->rows, lambda = C->rows - 1;
    double *cross = rows + lambda * m, primal = 0;
    store_errors(s, run, run->solution, rows);
    fb_vector_fill(cross, 0, m);
    for (size_t i = 0; i < lambda; i++) {
        fb_vector_add(cross, H.at[lambda][i], rows + i * m, m);
        for (size_t j = 0; j < lambda; j++)
            primal += H.at[i][j] * fb_vector_dot(rows + i * m, rows + j * m, m);
    }
    return beta * primal + 2 * run->c * fb_vector_norm(cross, m) + H.at[lambda][lambda] * run->c * run->c / beta;
}

typedef struct {
    const Multiblock *scheme;
    FbRun *run;
    const double *differences; /* V less its prediction */
} Update;

static void apply_entry(void *context, size_t row, size_t col, double value)
{
    const Update *u = context;
    const size_t m = u->run->setup->facts->rows;
    if (row == (size_t)u->run->setup->last)
        fb_vector_add(fb_vector_values(u->run, u->run->y), value, u->differences + col * m, m); /* y = -lambda */
    else
        fb_vector_add(fb_vector_values(u->run, u->scheme->v[row + 1]), -value, u->differences + col * m, m);
}

void correction_apply(const FbMatrix *C, double beta, const Multiblock *s, FbRun *run, double *rows)
{
    const size_t m = run->setup->facts->rows, lambda = C->rows - 1;
    double *lambda_row = rows + lambda * m;
    store_errors(s, run, run->x, rows);
    fb_add_residual(run, s->work, NULL, beta, run->x);
    memcpy(lambda_row, fb_vector_values(run, s->work), m * sizeof *rows);
    for (size_t i = 0; i < lambda; i++)
        fb_vector_add(lambda_row, beta, rows + i * m, m);
    fb_matrix_visit(C, apply_entry, &(Update){s, run, rows});
}
