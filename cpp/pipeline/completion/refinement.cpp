#include "pipeline/completion/refinement.hpp"

namespace cgsws {
namespace {

Completed part_of(const Completed& window, Range part) {
  Completed own;
  own.values.assign(window.values.begin() + part.begin, window.values.begin() + part.end);
  if (!window.level.empty()) {
    own.level.assign(window.level.begin() + part.begin, window.level.begin() + part.end);
  }
  own.gaps = window.gaps_in(part);
  return own;
}

}  // namespace

bool refine(Completed& window, Range range, const Model& model, const Settings& settings,
            const Layout& layout) {
  if (!model.wavelets || settings.wavelets.fast || settings.wavelets.samples_coefficients()) {
    return false;
  }
  // Whitening would take a gap that lacks its share of coloured noise for a click.
  if (model.noise.is_coloured() || !window.recolouring.stretches.empty()) return false;
  const std::vector<Range> parts =
      window.unsettled(tuning::kModelMargin + model.noise.reach() + model.blend.reach());
  for (const Range part : parts) {
    for (int step = 0; step < tuning::kModelSteps; ++step) {
      const Curves curves =
          apply(model, part_of(window, part), part.shifted(range.begin), layout, {}, {});
      window.renew(part, curves.mean, model.noise.fine_sigma());
    }
  }
  return !parts.empty();
}

}  // namespace cgsws
