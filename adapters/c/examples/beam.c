/* The mass and the tip deflection of a 1 m cantilever under 1 kN. Usage: beam-c ADDRESS [KEYS] */
#include <stdio.h>
#include <string.h>

#include "asktell.h"

int main(int argc, char **argv) {
    asktell_options options = {.keys = argc > 2 ? argv[2] : NULL};
    asktell_worker *worker = asktell_open(argc > 1 ? argv[1] : "", &options);

    for (const asktell_trial *trial; (trial = asktell_next(worker));) {
        double width = asktell_number(trial, "width"), height = asktell_number(trial, "height");
        const char *material = asktell_text(trial, "material");
        bool steel = material && strcmp(material, "steel") == 0;
        if (height > 5 * width) {
            asktell_fail(worker, "too slender for this model");
            continue;
        }
        double mass = (steel ? 7850 : 2700) * width * height;
        double deflection = 4000 / ((steel ? 210e9 : 70e9) * width * height * height * height);
        asktell_tell(worker, (double[]){mass, deflection}, 2);
    }

    const char *error = asktell_error(worker);
    int status = error ? 1 : 0;
    if (error) fprintf(stderr, "%s\n", error);
    asktell_close(worker);
    return status;
}
