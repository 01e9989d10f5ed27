/* theorems [RUNS]: every method, on random problems and at random admissible parameters, against its theorem. */
#include "experiment/sweep.h"
#include "model/registry.h"
#include "model/setup.h"
#include "support.h"
#include "verify/verdict.h"

#include <stdlib.h>
#include <string.h>

enum { ITERATIONS = 120, MOST_METHODS = 64 };
static long wanted_runs = 1200;

static Setting setting_for(const FbParameter *parameter) { return (Setting){.parameter = *parameter}; }

static size_t choice_count(const FbParameter *parameter)
{
    size_t count = 0;
    while (parameter_choices(parameter)[count])
        count++;
    return count;
}

/* Draws the choices, and whether each optional weight is there at all. The rest is left to the defaults. */
static void draw_structure(const FbMethod *method, const FbSetup *setup, void *state)
{
    for (const FbParameter *p = method->parameters; p->name; p++) {
        const Setting setting = setting_for(p);
        Item item = {.number = p->fallback ? strtod(p->fallback, NULL) : NAN};
        if (p->type == FB_CHOICE || p->type == FB_MAP)
            item.choice = strcmp(p->name, "check") == 0 ? 1 : (int)whole(0, choice_count(p) - 1);
        if (p->type == FB_NONNEGATIVE && item.number == 0 && chance(0.5))
            item.number =
                strcmp(p->name, "r") == 0 ? setup->a * (chance(0.5) ? 1 : uniform(1, 3)) : log_uniform(0.01, 3);
        setting_write(&setting, parameter_is_numeric(p) && isnan(item.number) ? NULL : &item, item.number, state);
    }
}

/* Moves some parameters away from their defaults, which lie on or near the edge, and has others worked out again. */
static void perturb(const FbMethod *method, const void *configured, void *state)
{
    for (const FbParameter *p = method->parameters; p->name; p++) {
        double *field = (double *)((char *)state + p->offset);
        if ((p->type == FB_POSITIVE || p->type == FB_NONNEGATIVE) && chance(0.6))
            *field = *(const double *)((const char *)configured + p->offset) * (chance(0.3)   ? 1
                                                                                : chance(0.5) ? uniform(0.8, 1.25)
                                                                                              : log_uniform(0.03, 30));
    }
}

static bool configure(const FbMethod *method, const FbFacts *facts, RunRequest *request)
{
    request->setup = setup_start(facts);
    return method->configure(request->state, &request->setup) && !request->setup.outside[0] &&
           !request->setup.no_bound[0];
}

static bool draw_admissible(const FbMethod *method, const FbFacts *facts, RunRequest *request)
{
    RunRequest blank = {.settings = {ITERATIONS, 1, NAN, DEFAULT_SUBTOL, 0}, .setup = setup_start(facts)};
    draw_structure(method, &blank.setup, blank.state);
    RunRequest defaults = blank;
    if (!configure(method, facts, &defaults))
        return false;
    for (int attempt = chance(0.15) ? 20 : 0; attempt < 20; attempt++) {
        *request = blank;
        perturb(method, defaults.state, request->state);
        if (configure(method, facts, request))
            return true;
    }
    *request = defaults;
    return true;
}

static void describe_failure(unsigned long seed, const FbMethod *method, const RunRequest *request,
                             const RunResult *result, const Judgement *j)
{
    print_error("seed %lu, %s (", seed, method->name);
    for (const FbParameter *p = method->parameters; p->name; p++) {
        const Setting setting = setting_for(p);
        Value value;
        if (setting_read_back(&setting, request->state, &value))
            print_error(" %s=%s", value.name, value.text ? value.text : number_text(value.number).text);
    }
    print_error(" ): '%s' at N = %ld, %s %g against %g; slack %g; %s; %s\n", verdict_names[j->verdict], j->iteration,
                j->column == NO_COLUMN ? "-" : column_names[j->column], j->measured, j->bound, result->worst_slack,
                result->stop_reason, result->no_bound);
}

static void no_admissible_run_violates_its_theorem(void **state)
{
    long runs = 0, failures = 0, inexact = 0, of_method[MOST_METHODS] = {0};
    double worst_ratio = 0;
    for (unsigned long seed = 0; runs < wanted_runs; seed++) {
        double optimum = 0;
        draw_from(seed);
        Instance *instance = random_instance(chance(0.35) ? 1 : chance(0.8) ? 2 : (int)whole(3, 4), &optimum);
        /* FLAG has as many forms as all the others together, so it is drawn that much more often. */
        for (int turn = 0; turn < registry_count(KIND_METHOD) + 8; turn++) {
            const int index =
                turn < registry_count(KIND_METHOD) ? turn : text_index(registry_names(KIND_METHOD), "flag");
            const FbMethod *method = registry_entry(KIND_METHOD, index)->method;
            RunRequest request;
            if (!method->bound || !draw_admissible(method, &instance->facts, &request))
                continue;
            Arena arena = {0};
            RunResult result;
            driver_run(instance, method, &request, &arena, &result);
            const Judgement judgement = judge_result(&instance->reference, &request.setup, &result);
            if (judgement.verdict != VERDICT_HOLDS)
                describe_failure(seed, method, &request, &result, &judgement);
            inexact += result.missed > 0;
            failures += judgement.verdict != VERDICT_HOLDS && result.missed == 0;
            worst_ratio = judgement.verdict == VERDICT_HOLDS ? fmax(worst_ratio, judgement.ratio) : worst_ratio;
            of_method[index]++;
            runs++;
            arena_free(&arena);
        }
        instance_free(instance);
    }
    print_message("%ld runs, %ld violations, %ld with a missed inner solve; the largest measured/bound is %.6f\n", runs,
                  failures, inexact, worst_ratio);
    assert_int_equal(failures, 0);
    assert_true(200 * inexact <= runs);
    assert_true(worst_ratio > 0.5); /* or a bound twice too large would pass unnoticed */
    for (int k = 0; k < registry_count(KIND_METHOD); k++)
        assert_true(of_method[k] > 0 || !registry_entry(KIND_METHOD, k)->method->bound);
}

#ifdef __SANITIZE_ADDRESS__
static long allocations;

/* AddressSanitizer calls this for every allocation. */
void __sanitizer_malloc_hook(const volatile void *address, size_t size);
void __sanitizer_malloc_hook(const volatile void *address, size_t size) { allocations++; }

static void iterations_allocate_nothing(void **state)
{
    for (unsigned long seed = 0; seed < 30; seed++) {
        double optimum = 0;
        draw_from(seed);
        Instance *instance = random_instance((int)whole(1, 3), &optimum);
        for (int k = 0; k < registry_count(KIND_METHOD); k++) {
            const FbMethod *method = registry_entry(KIND_METHOD, k)->method;
            RunRequest request;
            long counted[3] = {0};
            for (int round = 0; round < 3 && (round > 0 || draw_admissible(method, &instance->facts, &request));
                 round++) {
                Arena arena = {0};
                RunResult result;
                request.settings.iterations =
                    round < 2 ? 1 : 40; /* the first round makes the instance's decompositions */
                allocations = 0;
                driver_run(instance, method, &request, &arena, &result);
                counted[round] = allocations;
                assert_true(allocations > 0);
                arena_free(&arena);
            }
            assert_int_equal(counted[2], counted[1]);
        }
        instance_free(instance);
    }
}
#endif

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_admissible_run_violates_its_theorem),
#ifdef __SANITIZE_ADDRESS__
        cmocka_unit_test(iterations_allocate_nothing),
#endif
    };
    wanted_runs = argc > 1 ? strtol(argv[1], NULL, 10) : wanted_runs;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
