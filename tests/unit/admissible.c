#include "admissible.h"

#include "experiment/sweep.h"
#include "model/setup.h"
#include "support.h"

#include <stdlib.h>
#include <string.h>

enum { ATTEMPTS = 20 };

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
            item.choice = (int)whole(0, choice_count(p) - 1);
        if (p->type == FB_NONNEGATIVE && item.number == 0 && chance(0.5))
            item.number =
                strcmp(p->name, "r") == 0 ? setup->a * (chance(0.5) ? 1 : uniform(1, 3)) : log_uniform(0.01, 3);
        setting_write(&setting, parameter_is_numeric(p) && isnan(item.number) ? NULL : &item, item.number, state);
    }
}

static double random_factor(bool extreme)
{
    if (chance(0.3))
        return 1;
    if (extreme)
        return log_uniform(1e-8, 1e8);
    return chance(0.5) ? uniform(0.8, 1.25) : log_uniform(0.03, 30);
}

/* Moves some parameters away from their defaults, which lie on or near the edge, and has others worked out again. */
static void perturb(const FbMethod *method, const void *configured, bool extreme, void *state)
{
    for (const FbParameter *p = method->parameters; p->name; p++) {
        double *field = (double *)((char *)state + p->offset);
        if ((p->type == FB_POSITIVE || p->type == FB_NONNEGATIVE) && chance(0.6))
            *field = *(const double *)((const char *)configured + p->offset) * random_factor(extreme);
    }
}

static bool configure(const FbMethod *method, const FbFacts *facts, RunRequest *request)
{
    request->setup = setup_start(facts);
    return method->configure(request->state, &request->setup) && !request->setup.outside[0] &&
           !request->setup.no_bound[0];
}

bool draw_admissible(const FbMethod *method, const FbFacts *facts, bool extreme, RunRequest *request)
{
    RunRequest blank = {.settings = {1, 1, NAN, DEFAULT_SUBTOL, 0}, .setup = setup_start(facts)};
    draw_structure(method, &blank.setup, blank.state);
    RunRequest defaults = blank;
    if (!configure(method, facts, &defaults))
        return false;
    for (int attempt = chance(0.15) ? ATTEMPTS : 0; attempt < ATTEMPTS; attempt++) {
        *request = blank;
        perturb(method, defaults.state, extreme, request->state);
        if (configure(method, facts, request))
            return true;
    }
    *request = defaults;
    return true;
}

void print_parameters(const FbMethod *method, const RunRequest *request)
{
    for (const FbParameter *p = method->parameters; p->name; p++) {
        const Setting setting = setting_for(p);
        Value value;
        if (setting_read_back(&setting, request->state, &value))
            print_error(" %s=%s", value.name, value.text ? value.text : number_text(value.number).text);
    }
}
