#include "members/blend/blend.hpp"

#include "members/blend/trial.hpp"
#include "members/blend/variance.hpp"

namespace cgsws {
namespace {

std::string folder_name(const Family& family, Scale scale) {
  return family.name + "-" + std::to_string(scale.length) + "-" + std::to_string(scale.octave);
}

}  // namespace

Blend::Blend() : Blend(Ensemble{}) {}
Blend::Blend(Ensemble ensemble)
    : ensemble_(std::make_shared<const Ensemble>(std::move(ensemble))) {}

Blend Blend::learn(const Excerpts& excerpts, bool are_cut, const Residual& wavelets,
                   std::uint64_t key, Job& job) {
  return Blend(learn_components(excerpts, are_cut, wavelets, key, job));
}

void Blend::improve(Span<const float> y, Span<float> residual, Span<float> variance,
                    Job job) const {
  if (ensemble_->components.empty() || y.empty()) return;
  const Comparison comparison(y, residual, ensemble_->components);
  const std::vector<Component>& components = ensemble_->components;
  std::vector<Proposal> proposals(components.size());
  std::vector<Bands> changes(components.size());
  job.for_each(size_of(components), [&](Index m, Job& /*part*/) {
    proposals[m] = comparison.propose(components[m], !variance.empty());
    changes[m] = split(std::move(proposals[m].change), components[m].scale.octave);
    if (variance.empty()) proposals[m] = {};
  });
  Bands blended;
  for (std::size_t m = 0; m < components.size(); ++m) {
    const BandWeights& weights = components[m].weights;
    for (int b = 0; b < kBands; ++b) {
      if (weights[b] > 0) blended[b].add(changes[m][b], weights[b]);
    }
  }
  const Series change = merge(blended, y.size());
  Eigen::ArrayXf::Map(residual.data(), y.size()) -= change.values.segment(-change.first, y.size());
  if (!variance.empty()) blend_variance(*ensemble_, proposals, variance);
}

Index Blend::reach() const {
  Index reach = 0;
  for (const Component& component : ensemble_->components)
    reach = std::max(reach, component.reach());
  return reach;
}

bool Blend::outweighs_wavelets() const {
  constexpr double kMostly = 0.6;
  double taken = 0;
  for (const Component& component : ensemble_->components) {
    taken += (component.weights.cast<double>() * ensemble_->activity).sum();
  }
  return taken > kMostly * ensemble_->activity.sum();
}

std::vector<Blend::Share> Blend::shares() const {
  std::vector<Share> shares{{"wavelets", std::vector<double>(kBands)}};
  for (const Family& family : families())
    shares.push_back({family.name, std::vector<double>(kBands)});
  for (int b = 0; b < kBands; ++b) {
    double others = 0;
    for (const Component& component : ensemble_->components) {
      shares[1 + component.family].bands[b] += component.weights[b];
      others += component.weights[b];
    }
    shares[0].bands[b] = std::max(1 - others, 0.0);
    for (Share& share : shares) share.bands[b] /= std::max(others, 1.0);  // rounding error
  }
  return shares;
}

void Blend::save(Archive archive) const {
  archive.put_number("members", static_cast<double>(ensemble_->components.size()));
  archive.put("activity", Span<const double>(ensemble_->activity));
  for (const Component& component : ensemble_->components) {
    Archive folder = archive.folder(folder_name(families()[component.family], component.scale));
    folder.put("weights", Span<const float>(component.weights));
    component.member->save(folder);
  }
}

Blend Blend::load(const Archive& archive) {
  constexpr double kMostValues = 1e15, kRounding = 1e-5;
  Ensemble ensemble;
  ensemble.activity = Activity::Map(archive.get("activity", kBands, 0, kMostValues).data());
  BandWeights total = BandWeights::Zero();
  for (int f = 0; f < size_of(families()); ++f) {
    for (const Scale scale : families()[f].scales) {
      const Archive folder = archive.folder(folder_name(families()[f], scale));
      if (!folder.has("weights")) continue;
      const BandWeights weights =
          BandWeights::Map(folder.get_floats("weights", kBands, 0, 1).data());
      folder.require(weights.head(scale.octave).isZero(0), "weights",
                     "covers a band that the member cannot see");
      total += weights;
      folder.require(total.maxCoeff() <= 1 + kRounding, "weights", "takes a band's sum above one");
      ensemble.components.push_back({f, scale, families()[f].create(scale.length), weights});
      ensemble.components.back().member->load(folder);
    }
  }
  archive.require(archive.get("members", 1)[0] == static_cast<double>(ensemble.components.size()),
                  "members", "counts a member that is missing or unknown");
  return Blend(std::move(ensemble));
}

}  // namespace cgsws
