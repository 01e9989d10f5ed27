/* Maps and a problem that are each wrong in one way, to show that the checks and the runner catch them. */
#include <flagbench/map.h>

#include <stdlib.h>

static bool honest(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    *nice = (FbNiceness){.delta = 1, .P = {{.identity = k->m[0], .gram = -k->rho}}};
    return true;
}

static bool boastful(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice)
{
    *nice = (FbNiceness){.delta = 1, .P = {{.identity = k->m[0] / 100}}};
    return true;
}

static bool crashing_certificate(const FbMapConstants *k, FbSetup *setup, FbNiceness *nice) { abort(); }

static void correct(FbRun *run, const FbMapStep *map) { fb_linear(run, map->z, 0, map->block[0]); }

static void *new_vector(FbRun *run) { return fb_new_vector(run); }

static void wrong_sign(FbRun *run, const FbMapStep *map)
{
    FbStep step = map->block[0];
    fb_add_vector(run, map->workspace, NULL, -1, step.multiplier);
    step.multiplier = map->workspace;
    fb_linear(run, map->z, 0, step);
}

static void not_a_number(FbRun *run, const FbMapStep *map)
{
    correct(run, map);
    if (run->iteration == 7)
        fb_block_values(run, map->z, 0)[0] = NAN;
    fb_block_changed(run, map->z, 0);
}

static void crashing_step(FbRun *run, const FbMapStep *map)
{
    if (run->iteration == 5)
        abort();
}

static void exiting_step(FbRun *run, const FbMapStep *map) { exit(0); }

static void wrong_block(FbRun *run, const FbMapStep *map) { fb_linear(run, map->z, 3, map->block[0]); }

#define FAULTY_MAP(id, certificate, action)            \
    static const FbMap id = {.name = #id,              \
                             .blocks = 1,              \
                             .linearizes = true,       \
                             .margin = {1},            \
                             .certify = (certificate), \
                             .start = new_vector,      \
                             .step = (action)};        \
    FB_REGISTER_MAP(id)

FAULTY_MAP(small_p, boastful, correct);
FAULTY_MAP(minus_lambda, honest, wrong_sign);
FAULTY_MAP(makes_nan, honest, not_a_number);
FAULTY_MAP(crashes, honest, crashing_step);
FAULTY_MAP(exits, honest, exiting_step);
FAULTY_MAP(crashes_early, crashing_certificate, correct);
FAULTY_MAP(misindexes, honest, wrong_block);

static bool crashing_build(const void *parameters, FbProblem *problem, FbError *error) { abort(); }

static const FbGenerator unbuildable = {.name = "unbuildable", .build = crashing_build};
FB_REGISTER_GENERATOR(unbuildable);
