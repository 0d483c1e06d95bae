#include "pipeline/batch.hpp"

namespace cgsws {

void estimate_each(const std::shared_ptr<const Settings>& settings,
                   const std::vector<Channel>& channels, std::uint64_t key,
                   const std::shared_ptr<const Model>& model, Job& job,
                   const std::function<void(Index, Estimation&&)>& finish) {
  if (channels.empty()) return;
  const Index blocks = size_of(Layout(channels[0].signal.length, *settings).blocks);
  const auto estimate = [&](Index number, Job& part) {
    const Channel& channel = channels[number];
    const KnownNoise known{channel.sigma,
                           {channel.noise_sample.begin(), channel.noise_sample.end()}};
    Estimation estimation(settings, {channel.signal.length}, known, key, model);
    // Learning takes about as long as writing eight blocks, and looking through them a tenth as
    // long.
    Job learning = part.part(0.1 + (model ? 0 : 0.9 * 8 / static_cast<double>(8 + blocks)));
    estimation.run({channel.signal}, learning, settings->keeps_spread);
    learning.reach(1);
    Outputs outputs;
    outputs.mean = channel.mean;
    if (channel.mean) estimation.write_all(0, channel.signal, outputs, part);
    finish(number, std::move(estimation));
  };
  // Threads share whichever there are more of. A long channel keeps them all busy by itself.
  if (blocks > size_of(channels)) return job.in_turn(size_of(channels), estimate);
  job.for_each(size_of(channels), estimate);
}

}  // namespace cgsws
