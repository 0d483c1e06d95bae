// Lets a long step that has no Job be stopped.
#pragma once

namespace cgsws {

// Throws if the call that this thread works for is being stopped, as by Ctrl-C. It costs about as
// much as reading the clock. Taking a large Buffer does it too, so few steps need to.
void heed_stop();

}  // namespace cgsws
