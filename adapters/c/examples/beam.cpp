// The mass and the tip deflection of a 1 m cantilever under 1 kN. Usage: beam-cpp ADDRESS [KEYS]
#include <array>
#include <cmath>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string_view>

#include "asktell.h"

static std::array<double, 2> simulate(const asktell_trial *trial) {
    double width = asktell_number(trial, "width"), height = asktell_number(trial, "height");
    const char *material = asktell_text(trial, "material");
    bool steel = material && std::string_view(material) == "steel";
    if (height > 5 * width) throw std::domain_error("too slender for this model");
    return {(steel ? 7850 : 2700) * width * height,
            4000 / ((steel ? 210e9 : 70e9) * width * std::pow(height, 3))};
}

int main(int argc, char **argv) {
    asktell_options options{};
    if (argc > 2) options.keys = argv[2];
    std::unique_ptr<asktell_worker, decltype(&asktell_close)> worker(
        asktell_open(argc > 1 ? argv[1] : "", &options), asktell_close);

    while (const asktell_trial *trial = asktell_next(worker.get())) {
        try {
            auto values = simulate(trial);
            asktell_tell(worker.get(), values.data(), values.size());
        } catch (const std::exception &failure) {
            asktell_fail(worker.get(), failure.what());
        }
    }

    if (const char *error = asktell_error(worker.get())) {
        std::cerr << error << '\n';
        return 1;
    }
}
