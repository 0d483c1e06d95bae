// An Estimation as named arrays, and back.
#include "pipeline/estimation.hpp"

namespace cgsws {
namespace {

constexpr int kTileFields = 6;

Index as_index(double value) { return static_cast<Index>(value); }

}  // namespace

Archive Estimation::state() const {
  Archive state;
  state.put("flags", std::vector{static_cast<int>(stage_), learns_ ? 1 : 0, sigma_fixed_ ? 1 : 0,
                                 has_level_ ? 1 : 0});
  state.put("key", std::vector{key_ >> 32, key_ & 0xFFFFFFFF});
  state.put_number("known/sigma", known_.sigma);
  state.put("known/sample", known_.sample);
  model_->save(state.folder("model"));
  state.folder("excerpts").put_all(excerpts_.arrays());
  state.folder("chains").put_all(chains_.arrays());
  state.folder("notes").put_all(notes_);
  std::vector<double> tiles, lengths;
  for (const Tile& tile : tiles_) {
    for (const Index field : {tile.signal, tile.range.begin, tile.range.end, tile.noisy}) {
      tiles.push_back(static_cast<double>(field));
    }
    tiles.insert(tiles.end(), {tile.weight, tile.is_extra ? 1.0 : 0.0});
  }
  for (const Track& track : tracks_) {
    Archive own = state.folder("signals/" + std::to_string(lengths.size()));
    lengths.push_back(static_cast<double>(track.layout.length));
    std::vector<double> anchors;
    for (const auto [position, value] : track.anchors) {
      anchors.insert(anchors.end(), {static_cast<double>(position), value});
    }
    own.put_number("has_enough", track.has_enough ? 1 : 0);
    own.put("anchors", anchors);
    own.put("course", track.course);
    own.put("outliers", track.outliers);
    own.put("offsets", track.offsets);
    own.put("coarse_residual", track.coarse_residual);
    own.put("coarse_variance", track.coarse_variance);
    own.put("known_residual", track.known_residual);
    own.put_number("known_freedom", track.known_freedom);
  }
  state.put("tiles", tiles);
  state.put("lengths", lengths);
  return state;
}

Estimation Estimation::resume(std::shared_ptr<const Settings> settings, const Archive& state) {
  const std::vector<double>&lengths = state.raw("lengths"), &key = state.get("key", 2);
  const std::vector<double>& flags = state.get("flags", 4, 0, static_cast<int>(Stage::kDone));
  Estimation resumed(std::move(settings), {lengths.begin(), lengths.end()},
                     {state.raw("known/sigma").at(0), state.raw("known/sample")},
                     static_cast<std::uint64_t>(key[0]) << 32 | static_cast<std::uint64_t>(key[1]));
  resumed.stage_ = static_cast<Stage>(flags[0]);
  resumed.learns_ = flags[1] != 0;
  resumed.sigma_fixed_ = flags[2] != 0;
  resumed.has_level_ = flags[3] != 0;
  Model model;
  if (resumed.learns_ && resumed.stage_ != Stage::kDone) {
    model.noise = NoiseModel::load(state.folder("model/noise"));
    model.smooth = SmoothRole::load(state.folder("model/smooth"));
  } else {
    model = Model::load(*resumed.settings_, state.folder("model"));
  }
  resumed.model_ = std::make_shared<Model>(std::move(model));
  resumed.excerpts_ = Archive(state.folder("excerpts").contents());
  resumed.chains_ = Archive(state.folder("chains").contents());
  resumed.notes_ = state.folder("notes").contents();
  const std::vector<double>& tiles = state.raw("tiles");
  for (std::size_t i = 0; i + kTileFields <= tiles.size(); i += kTileFields) {
    const double* t = &tiles[i];
    resumed.tiles_.push_back(
        {as_index(t[0]), {as_index(t[1]), as_index(t[2])}, as_index(t[3]), t[4], 0, t[5] != 0});
  }
  for (std::size_t s = 0; s < lengths.size(); ++s) {
    const Archive own = state.folder("signals/" + std::to_string(s));
    Track& track = resumed.tracks_[s];
    track.has_enough = own.integer("has_enough", 0, 1) == 1;
    track.anchors = to_anchors(own.raw("anchors"));
    track.course = own.get_floats("course");
    for (const double place : own.get("outliers")) track.outliers.push_back(as_index(place));
    track.offsets = own.raw("offsets");
    track.coarse_residual = own.get_floats("coarse_residual");
    track.coarse_variance = own.get_floats("coarse_variance");
    track.known_residual = own.get_floats("known_residual");
    track.known_freedom = own.raw("known_freedom").at(0);
  }
  return resumed;
}

}  // namespace cgsws
