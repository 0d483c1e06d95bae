#include "pipeline/trailing.hpp"

#include "pipeline/completion/refinement.hpp"

namespace cgsws {

void estimate_hop(const Model& model, const Settings& settings, const Signal& signal,
                  const Hop& hop, const Column& mean) {
  if (hop.wanted.size() <= 0 || hop.wanted.within(hop.window).size() != hop.wanted.size()) {
    throw std::invalid_argument("the wanted samples must lie in their window");
  }
  Window window = signal.read(hop.window);
  const Index first = hop.wanted.begin - hop.window.begin;
  const auto is_gap = [](double value) { return std::isnan(value); };
  if (std::all_of(window.values.begin(), window.values.end(), is_gap)) {
    return mean.write(hop.wanted, &window.values[first]);
  }
  Layout layout(hop.window.size(), settings);
  layout.blocks = {{0, layout.length}};
  layout.periodic = false;  // the newest samples have nothing to do with the oldest
  Completed completed = complete(std::move(window), {}, model.noise.fine_sigma(), settings);
  refine(completed, hop.window, model, settings, layout);
  mean.write(hop.wanted, &apply(model, completed, hop.window, layout, {}, false).mean[first]);
}

}  // namespace cgsws
