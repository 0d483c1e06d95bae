// The last steps of completing a window, which the learnt model takes.
#pragma once

#include "pipeline/model.hpp"

namespace cgsws {

// Returns whether any value changed. `range` is the window's place in its signal.
bool refine(Completed& window, Range range, const Model& model, const Settings& settings,
            const Layout& layout);

}  // namespace cgsws
