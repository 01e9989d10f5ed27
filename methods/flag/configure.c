/* FLAG's hypotheses and defaults. They know a map only by its delta, P and Q, so a plug-in's map gets them too. */
#include "flag.h"

#include <stdio.h>

/* The map's margins are stretched and shrunk by powers of this, in search of admissible defaults. */
static const double STRETCH = 1.05;
enum { MOST_STRETCHES = 150 };
/* More than the slack of all the hypotheses together, so that a trial with this shortfall is surely outside them. */
static const double CLEAR_SHORTFALL = 1e-6;

bool flag_accelerates(const Flag *s, int block) { return block == s->primal->blocks - 1 || s->primal->symmetric; }

double flag_modulus(const FbSetup *setup, int block)
{
    return block == setup->last ? setup->sigma : setup->facts->block[block].ridge + setup->facts->block[block].q_min;
}

static FbMapConstants constants_of(const Flag *s, const FbSetup *setup)
{
    FbMapConstants constants = {.rho = s->rho, .parameters = s->map.parameters};
    for (int i = 0; i < s->primal->blocks; i++) {
        constants.m[i] = s->m[i];
        constants.L[i] = i == setup->last ? setup->L : 0;
        constants.a[i] = setup->facts->block[i].a;
    }
    return constants;
}

/* A copy for a trial. Only the first failure is put into words, so one that already has a reason formats nothing. */
static FbSetup without_messages(const FbSetup *setup)
{
    FbSetup copy = *setup;
    copy.outside[0] = '?';
    copy.shortfall = 0;
    return copy;
}

/* The largest rho that leaves each given m its margin and, for p = 2, keeps P at most sigma/2. */
static double default_rho(const Flag *s, const FbSetup *setup, double stretch)
{
    FbMapConstants unit = constants_of(s, setup);
    FbSetup scratch = without_messages(setup);
    FbNiceness nice = {0};
    unit.rho = unit.m[0] = unit.m[1] = 1;
    s->primal->certify(&unit, &scratch, &nice);

    double rho = INFINITY;
    for (int i = 0; i < s->primal->blocks; i++) {
        const bool given = !isnan(s->m[i]);
        const double margin = stretch * s->primal->margin[i], growth = fmax(nice.P[i].gram, 0) + (given ? 0 : margin);
        if (given && margin > 0)
            rho = fmin(rho, (s->m[i] - unit.L[i]) / (margin * unit.a[i]));
        if (s->p == P_2 && flag_accelerates(s, i) && growth > 0)
            rho = fmin(rho, (flag_modulus(setup, i) / 2 - (given ? s->m[i] : unit.L[i])) / (growth * unit.a[i]));
    }
    return rho > 0 && isfinite(rho) ? rho : setup->penalty;
}

static void require_metric(const Flag *s, FbSetup *setup, int i)
{
    const FbMetric P = s->nice.P[i];
    const FbBlockFacts *block = &setup->facts->block[i];
    const double negative = fmax(-P.gram, 0) * block->a + fmax(-P.hessian, 0) * block->q_max;
    /* P has only Q in it, while q_min may come from a smooth term. */
    const double positive = P.identity + (block->curved ? 0 : fmax(P.hessian, 0) * block->q_min);
    fb_require(setup, i ? "P2 >= 0" : "P1 >= 0", positive, FB_AT_LEAST, negative);
    if (s->p != P_2 || !flag_accelerates(s, i))
        return;
    static const char *const inequality[2][2] = {{"m1 <= sigma1/2", "m1 + rho a1 <= sigma1/2"},
                                                 {"m2 <= sigma2/2", "m2 + rho a2 <= sigma2/2"}};
    const double largest = P.identity + fmax(P.gram, 0) * block->a + fmax(P.hessian, 0) * block->q_max;
    const bool usual = P.identity == s->m[i] && P.hessian == 0 && (P.gram <= 0 || P.gram == s->rho);
    fb_require(setup, usual ? inequality[i][P.gram > 0] : "P <= sigma/2", largest, FB_AT_MOST,
               flag_modulus(setup, i) / 2);
}

static bool complete(Flag *s, FbSetup *setup, double stretch)
{
    if (isnan(s->rho))
        s->rho = default_rho(s, setup, stretch);
    FbMapConstants constants = constants_of(s, setup);
    for (int i = 0; i < s->primal->blocks; i++) {
        fb_default(&s->m[i], constants.L[i] + stretch * s->primal->margin[i] * s->rho * constants.a[i]);
        constants.m[i] = s->m[i];
    }
    if (!s->primal->certify(&constants, setup, &s->nice))
        return false;

    const double delta = s->nice.delta;
    const double usual_mu = s->variant == ERGODIC ? 1 + 0.9 * delta : delta;
    fb_default(&s->mu, delta > 0 ? usual_mu : 1);
    fb_require(setup, "delta > 0", delta, FB_ABOVE, 0);
    fb_require(setup, "delta <= 1", delta, FB_AT_MOST, 1);
    fb_require(setup, s->variant == ERGODIC ? "mu <= 1 + delta" : "mu <= delta", s->mu, FB_AT_MOST,
               delta + (s->variant == ERGODIC));
    if (s->p == P_2)
        fb_require(setup, "sigma > 0, for p = 2,", setup->sigma, FB_ABOVE, 0);
    for (int i = 0; i < s->primal->blocks; i++)
        require_metric(s, setup, i);
    return true;
}

/* Keeps the completion with order p nearest to the map's own margins that is inside the hypotheses, if there is one. */
static bool complete_inside(Flag *s, FbSetup *setup, int p)
{
    const bool has_freedom = isnan(s->rho) || isnan(s->m[0]) || (s->primal->blocks == 2 && isnan(s->m[1]));
    Flag given = *s;
    given.p = p;
    for (int attempt = 0; attempt <= (has_freedom ? 2 * MOST_STRETCHES : 0); attempt++) {
        const double stretch = pow(STRETCH, attempt % 2 ? (attempt + 1) / 2 : -attempt / 2);
        Flag trial = given;
        FbSetup trial_setup = without_messages(setup);
        if (!complete(&trial, &trial_setup, stretch))
            return false;
        if (trial_setup.shortfall > CLEAR_SHORTFALL)
            continue;
        trial = given;
        trial_setup = *setup;
        if (complete(&trial, &trial_setup, stretch) && !trial_setup.outside[0]) {
            *s = trial;
            *setup = trial_setup;
            return true;
        }
    }
    return false;
}

static void drop_unused_weights(Flag *s, FbSetup *setup)
{
    if (s->primal->blocks == 1 && !isnan(s->m[1])) {
        fb_remark(setup, "m2 has no effect on a map for one block");
        s->m[1] = NAN;
    }
    if (s->primal->without_m1) {
        if (s->m[0] > 0)
            fb_remark(setup, "this map has m1 = 0, whatever is given");
        s->m[0] = 0;
    }
}

bool flag_configure(void *state, FbSetup *setup)
{
    Flag *s = state;
    if (s->map.index == FB_UNSET) {
        if (!fb_needs_blocks(setup, 1, 2))
            return false;
        s->map.index = fb_map_index(setup->last == 0 ? "prox-al" : "admm");
    }
    s->primal = fb_map(s->map.index);
    if (!fb_needs_blocks(setup, s->primal->blocks, s->primal->blocks))
        return false;
    s->smooth = fb_treat_q(setup, s->smooth, s->primal->linearizes);
    drop_unused_weights(s, setup);

    const bool tries_p_2 = s->p == FB_UNSET && !s->as_printed && setup->sigma != 0;
    if (!tries_p_2 || !complete_inside(s, setup, P_2)) {
        if (s->p == FB_UNSET)
            s->p = P_1;
        if (!complete_inside(s, setup, s->p) && !complete(s, setup, 1))
            return false;
    }
    char theorem[FB_REASON_SIZE];
    snprintf(theorem, sizeof theorem, "ST %s 4.%d, %s", s->variant == ERGODIC ? "Corollary" : "Theorem",
             s->p == P_2 ? 1 : 2, s->primal->citation ? s->primal->citation : s->primal->name);
    fb_theorem(setup, theorem, s->p == P_2 ? 2 : 1);
    return true;
}
