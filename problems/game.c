/* A matrix game. One player mixes the columns of A to pay as little as possible, whichever row the other picks:
 *
 *     minimise  max u_i   subject to   Ax - u = 0,   x in the simplex
 *
 * The optimum is the value of the game, and the multipliers are the other player's strategy. With one block it is the
 * linear program in (slack, t, x): minimise t subject to Ax + slack = t, sum x_j = 1, x >= 0, slack >= 0. */
#include "random_data.h"

#include <flagbench/data.h>
#include <flagbench/term.h>
#include <math.h>

typedef struct {
    FbInput file;
    int m, n, split;
} Game;

typedef struct {
    FbMatrix A;
    double *strategy, *payoff; /* work space */
} Payoffs;

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Game *p = parameters;
    *doubles = p->file.path ? 0 : dense_footprint(p->m, (double)p->m + p->n);
    return true;
}

static bool load(const Game *p, FbProblem *problem, FbMatrix *A, FbError *error)
{
    if (p->file.path)
        return fb_read_matrix(problem, p->file, A, error);
    *A = fb_dense(problem, (size_t)p->m, (size_t)p->n);
    if (!A->values)
        return false;
    fb_uniform(problem, A->values, A->rows * A->cols);
    for (size_t k = 0; k < A->rows * A->cols; k++)
        A->values[k] = 2 * A->values[k] - 1;
    return true;
}

static bool build_linear_program(FbProblem *problem, const FbMatrix *A)
{
    const size_t m = A->rows, t = m, size = m + 1 + A->cols;
    FbEntries *entries = fb_entries(problem);
    FbBlock *block = &problem->block[0];
    problem->b = fb_allocate(problem, m + 1);
    block->c = fb_allocate(problem, size);
    block->lower = fb_allocate(problem, size);
    if (!block->lower)
        return false;
    for (size_t i = 0; i < m; i++) {
        fb_entries_add(entries, i, i, 1);
        fb_entries_add(entries, i, t, -1);
    }
    fb_entries_place(entries, A, 0, t + 1);
    for (size_t j = t + 1; j < size; j++)
        fb_entries_add(entries, m, j, 1);
    block->A = fb_entries_matrix(entries, m + 1, size);
    block->c[t] = problem->b[m] = 1;
    block->lower[t] = -INFINITY;
    problem->block_count = 1;
    return block->A.values != NULL;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Game *p = parameters;
    Payoffs *game = (Payoffs *)fb_allocate(problem, sizeof *game / sizeof(double) + 1);
    if (!game || !load(p, problem, &game->A, error))
        return false;
    game->strategy = fb_allocate(problem, game->A.cols);
    game->payoff = fb_allocate(problem, game->A.rows);
    problem->data = game;
    if (!p->split)
        return build_linear_program(problem, &game->A);
    problem->block_count = 2;
    problem->block[0].A = fb_identity(game->A.rows, -1);
    problem->block[1].A = game->A;
    return fb_set_prox(problem, 0, "maximum", NULL, error) && fb_set_prox(problem, 1, "simplex", NULL, error);
}

/* The most that the run's strategy can be made to pay, which is never below the value of the game. */
static bool assess(FbProblem *problem, const double *last_block)
{
    const Payoffs *game = problem->data;
    const size_t n = game->A.cols;
    const double *x = last_block + problem->block[problem->block_count - 1].A.cols - n;
    for (size_t j = 0; j < n; j++)
        game->strategy[j] = x[j] < 0 ? 0 : x[j];
    fb_matrix_apply(&game->A, game->strategy, game->payoff);
    double worst = game->payoff[0];
    for (size_t i = 1; i < game->A.rows; i++)
        worst = fmax(worst, game->payoff[i]);
    fb_note(problem, "game_value", worst / fb_vector_sum(game->strategy, n));
    return true;
}

static const FbParameter parameters[] = {
    {FB_FIELD(Game, file, FB_FILE), .help = "what the column player pays; without a file, uniform from -1 to 1"},
    {FB_FIELD(Game, m, FB_COUNT), .fallback = "50", .help = "generated rows", .unless = "file"},
    {FB_FIELD(Game, n, FB_COUNT), .fallback = "80", .help = "generated columns", .unless = "file"},
    {FB_FIELD(Game, split, FB_SWITCH), .fallback = "yes",
     .help = "two blocks, the payoffs Ax and the strategy x; otherwise one, a linear program"},
    {0},
};

static const FbGenerator game = {
    .name = "game",
    .summary = "a zero-sum matrix game",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Game),
    .check = check,
    .build = build,
    .assess = assess,
};
FB_REGISTER_GENERATOR(game);
