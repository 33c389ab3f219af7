/* probe.py in C, with three more actions for what only this client can get wrong. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "asktell.h"

/* msgpack-c asks for as much memory as a garbled length says; let that fail as in plain malloc. */
const char *__asan_default_options(void) { return "allocator_may_return_null=1"; }

static bool is_action(const asktell_trial *trial, const char *name) {
    const char *action = asktell_text(trial, "action");
    return action && strcmp(action, name) == 0;
}

static const char *failure_of(const asktell_trial *trial) {
    static char text[3 * 500000 + 1];
    if (is_action(trial, "fail")) return "no convergence at 20 °C";
    if (is_action(trial, "garble")) return "before \xFF after";
    if (is_action(trial, "quote")) return asktell_text(trial, "text");
    if (!is_action(trial, "ramble")) return NULL;
    for (size_t i = 0; i + 1 < sizeof text; i += 3) memcpy(text + i, "€", 3);
    return text;
}

static void evaluate(asktell_worker *worker, const asktell_trial *trial) {
    bool named = asktell_text(trial, "action") != NULL;
    double a = named ? asktell_number(trial, "a") : trial->x[0];
    double b = named ? asktell_number(trial, "b") : trial->x[1];
    double values[] = {is_action(trial, "nan") ? NAN : a + b, a * b, a - b, a / b, NAN};
    size_t n_values = is_action(trial, "short") ? 1 : trial->n_objectives + trial->n_constraints;
    if (is_action(trial, "record") && strcmp(trial->value_names[n_values], "ratio") == 0)
        n_values += trial->n_outputs;

    if (is_action(trial, "block")) {
        puts("blocked");
        fflush(stdout);
        getchar();
    }
    if (failure_of(trial))
        asktell_fail(worker, failure_of(trial));
    else if (!is_action(trial, "forget"))
        asktell_tell(worker, values, n_values);
    /* This also reads the trial after its answer, which the header allows. */
    if (is_action(trial, "repeat")) asktell_tell(worker, values, n_values);
}

int main(int argc, char **argv) {
    const char *patience = getenv("PROBE_PATIENCE");
    asktell_options options = {
        .keys = getenv("PROBE_KEYS"),
        .insecure = getenv("PROBE_INSECURE") != NULL,
        .patience = patience ? atof(patience) : 0,
    };
    asktell_worker *worker = asktell_open(argv[argc - 1], &options);
    for (const asktell_trial *trial; (trial = asktell_next(worker));) evaluate(worker, trial);

    const char *error = asktell_error(worker);
    int status = error ? 3 : 0;
    if (error) fprintf(stderr, "%s\n", error);
    asktell_close(worker);
    return status;
}
