/* Evaluate the trials of an asktell-mm server in C or C++.
 *
 *     asktell_worker *worker = asktell_open("tcp://127.0.0.1:5555", NULL);
 *     for (const asktell_trial *trial; (trial = asktell_next(worker));) {
 *         double values[2];
 *         simulate(trial->x, values);
 *         asktell_tell(worker, values, 2);
 *     }
 *     if (asktell_error(worker)) fprintf(stderr, "%s\n", asktell_error(worker));
 *     asktell_close(worker);
 *
 * The first error ends the loop and is kept, so one check after it is enough. A worker belongs
 * to one thread at a time, and does not survive fork; open one for each thread or process.
 */
#ifndef ASKTELL_H
#define ASKTELL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct asktell_worker asktell_worker;

/* asktell.f90 mirrors asktell_options and asktell_trial. */
typedef struct {
    const char *keys; /* the worker's folder from keygen, or NULL */
    bool insecure;    /* allow any address without keys */
    double patience;  /* seconds without a server before giving up; 0 is for ever */
} asktell_options;

typedef struct {
    const char *name;
    double number;    /* a boolean is 0 or 1; text and nil are NaN */
    const char *text; /* NULL unless the value is text */
} asktell_param;

typedef struct {
    int64_t id;
    double timeout; /* seconds; INFINITY if there is none */
    size_t n_variables, n_objectives, n_constraints;
    const double *x;                /* n_variables of them; a choice is its index */
    const asktell_param *params;    /* n_variables of them; a choice is its value */
    const char *const *value_names; /* the objectives, the constraints and then the outputs */
    size_t n_outputs;               /* values that are only recorded */
} asktell_trial;

/* Does not wait for the server. `options` may be NULL. The result is always safe to pass on. */
asktell_worker *asktell_open(const char *address, const asktell_options *options);

/* Wait for a trial, which is valid until the next call of this function or asktell_close.
 * NULL when the study is finished or there is an error. */
const asktell_trial *asktell_next(asktell_worker *worker);

/* A parameter by its name: NaN or NULL if there is none of that name and type. */
double asktell_number(const asktell_trial *trial, const char *name);
const char *asktell_text(const asktell_trial *trial, const char *name);

/* Answer each trial with one of these two. They wait until the server has stored the answer.
 * `values` are the objectives and then the constraints; NaN or infinity records a failure.
 * All of the outputs may follow them, with NaN for one that is not known.
 * `reason` may hold any bytes: what is not UTF-8 is replaced. */
void asktell_tell(asktell_worker *worker, const double *values, size_t n_values);
void asktell_fail(asktell_worker *worker, const char *reason);

/* What went wrong, or NULL. Valid until asktell_close. */
const char *asktell_error(const asktell_worker *worker);

void asktell_close(asktell_worker *worker);

#ifdef __cplusplus
}
#endif
#endif
