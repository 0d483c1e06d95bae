// Settings, models and estimations.
#include "bindings/common.hpp"
#include "pipeline/batch.hpp"
#include "pipeline/trailing.hpp"

namespace cgsws {
namespace {

using SharedSettings = std::shared_ptr<Settings>;
using SharedModel = std::shared_ptr<Model>;
using MaybeArray = std::optional<py::array>;

// One row of an array of one dimension or two, whose last axis begins at the position `origin`.
Column to_column(const MaybeArray& given, Index row = 0, Index origin = 0, bool written = false) {
  if (!given) return {};
  const py::array& array = *given;
  const bool single = py::isinstance<py::array_t<float>>(array);
  const Index last = array.ndim() - 1;
  require(single || py::isinstance<py::array_t<double>>(array), "expected float32 or float64");
  require(last == 0 || (last == 1 && row < array.shape(0)), "expected a row for each signal");
  require(!written || array.writeable(), "expected a writable array");
  char* data = static_cast<char*>(const_cast<void*>(array.data()));
  return {data + last * row * array.strides(0),
          array.strides(last),
          single,
          {origin, origin + array.shape(last)}};
}

Signal to_signal(const Estimation& estimation, Index signal, const py::array& samples,
                 const MaybeArray& weights, Index origin, const MaybeArray& times = {}) {
  return {to_column(samples, 0, origin), to_column(weights, 0, origin),
          estimation.layout(signal).length, to_column(times, 0, origin)};
}

std::vector<Channel> to_channels(const py::array& rows, const MaybeArray& weights,
                                 const Array<double>& sigmas, const Array<double>& noise,
                                 const MaybeArray& means, const MaybeArray& times) {
  require(rows.ndim() == 2 && noise.ndim() == 2 && sigmas.size() == rows.shape(0) &&
              (noise.shape(0) == 1 || noise.shape(0) == rows.shape(0)),
          "expected a sigma for each row, and one noise sample or one for each");
  std::vector<Channel> channels;
  channels.reserve(rows.shape(0));
  for (Index row = 0; row < rows.shape(0); ++row) {
    channels.push_back(
        {{to_column(rows, row), to_column(weights, row), rows.shape(1), to_column(times)},
         to_column(means, row, 0, true),
         sigmas.data()[row],
         {noise.data() + row % noise.shape(0) * noise.shape(1), noise.shape(1)}});
  }
  return channels;
}

py::tuple estimate_rows(const SharedSettings& settings, const py::array& rows,
                        const MaybeArray& weights, const Array<double>& sigmas,
                        const Array<double>& noise, std::uint64_t key, const SharedModel& model,
                        const MaybeArray& means, bool keep, int threads, const py::object& report,
                        const MaybeArray& times) {
  const std::vector<Channel> channels = to_channels(rows, weights, sigmas, noise, means, times);
  std::vector<Notes> notes(channels.size());
  std::vector<std::optional<Estimation>> kept(keep ? channels.size() : 0);
  compute(threads, report, [&](Job& job) {
    estimate_each(settings, channels, key, model, job, [&](Index row, Estimation&& estimation) {
      notes[row] = estimation.notes();
      if (keep) kept[row] = std::move(estimation);
    });
  });
  py::dict doubts;
  for (std::size_t row = 0; row < notes.size(); ++row) {
    if (!notes[row].empty()) doubts[py::int_(row)] = to_dict(notes[row]);
  }
  return py::make_tuple(doubts, std::move(kept));
}

py::object compare_noise(const SharedSettings& settings, const SharedModel& model,
                         const py::array& rows) {
  const Array<double> unknown = to_array(std::vector<double>(rows.shape(0))),
                      no_sample(std::vector<Index>{1, 0});
  return estimate_rows(settings, rows, {}, unknown, no_sample, 0, model, {}, false, 1, py::none(),
                       {})[0];
}

void estimate_hops(const Settings& settings, const Model& model, const py::array& rows,
                   const MaybeArray& weights, const Array<Index>& hops,
                   std::vector<MaybeArray> curves, bool causal, int threads) {
  require(
      rows.ndim() == 2 && hops.ndim() == 2 && hops.shape(1) == 5 && hops.size() > 0 && curves.at(0),
      "bad shapes");
  curves.resize(3);
  std::vector<std::pair<Signal, HopOutputs>> channels;
  for (Index row = 0; row < rows.shape(0); ++row) {
    const auto output = [&](int which) {
      return to_column(curves[which], row, hops.at(0, 3), true);
    };
    channels.emplace_back(Signal{to_column(rows, row), to_column(weights, row), rows.shape(1)},
                          HopOutputs{output(0), output(1), output(2)});
  }
  const Index count = hops.shape(0), *places = hops.data();
  compute(threads, py::none(), [&](Job& job) {
    job.for_each(size_of(channels) * count, [&](Index item, Job& /*part*/) {
      const Index* hop = places + 5 * (item % count);
      const auto& [signal, outputs] = channels[item / count];
      const Hop own{{hop[0], hop[2]}, hop[1], {hop[3], hop[4]}};
      (causal ? estimate_causally : estimate_hop)(model, settings, signal, own, outputs);
    });
  });
}

Estimation make_estimation(const SharedSettings& settings, const std::vector<Index>& lengths,
                           double sigma, const Array<double>& noise, std::uint64_t key,
                           const SharedModel& model) {
  return {settings, lengths, {sigma, {noise.data(), noise.data() + noise.size()}}, key, model};
}

Estimation run(Estimation estimation, const std::vector<py::array>& samples,
               const std::vector<MaybeArray>& weights, const std::vector<MaybeArray>& times,
               int threads, const py::object& report) {
  std::vector<Signal> signals;
  signals.reserve(size_of(samples));
  for (Index s = 0; s < size_of(samples); ++s) {
    signals.push_back(to_signal(estimation, s, samples[s], weights.at(s), 0, times.at(s)));
  }
  compute(threads, report, [&](Job& job) { estimation.run(signals, job); });
  return estimation;
}

py::dict visit(const Estimation& estimation, Index block, const py::array& samples,
               const MaybeArray& weights, Index origin) {
  const Signal signal = to_signal(estimation, 0, samples, weights, origin);
  return to_dict(
      computed(1, [&](Job& /*job*/) { return estimation.visit(0, block, signal); }).arrays());
}

Estimation conclude(Estimation estimation, const std::vector<py::dict>& found, int threads) {
  std::vector<Archive> visits(found.size());
  std::transform(found.begin(), found.end(), visits.begin(), to_archive);
  compute(threads, py::none(), [&](Job& job) { estimation.conclude(visits, job); });
  return estimation;
}

void write_curves(const Estimation& estimation, std::optional<Index> block,
                  const py::array& samples, const MaybeArray& weights, Index origin,
                  const std::map<std::string, py::array>& targets, int threads,
                  const MaybeArray& times) {
  const Signal signal = to_signal(estimation, 0, samples, weights, origin, times);
  const Index begin = block ? estimation.layout(0).blocks.at(*block).begin : 0;
  const auto target = [&](const char* name) {
    return targets.count(name) > 0 ? to_column(targets.at(name), 0, begin, true) : Column{};
  };
  const Outputs outputs{target("mean"),     target("sd"),       target("noise_sd"),
                        target("outliers"), target("whitened"), {}};
  compute(threads, py::none(), [&](Job& job) {
    block ? estimation.write(0, *block, signal, outputs)
          : estimation.write_all(0, signal, outputs, job);
  });
}

Outputs to_written(const py::array& mean, const py::array& sd) {
  Outputs written;
  written.mean = to_column(mean), written.sd = to_column(sd);
  return written;
}

auto predict(const Estimation& estimation, const py::array& samples, const MaybeArray& weights,
             const MaybeArray& times, const py::array& mean, const py::array& sd,
             const smooth::Values& rising) {
  const Signal signal = to_signal(estimation, 0, samples, weights, 0, times);
  require(rising.allFinite() && std::is_sorted(rising.begin(), rising.end()),
          "expected rising times");
  const Outputs written = to_written(mean, sd);
  return computed(1, [&](Job& /*job*/) { return estimation.predict(0, signal, written, rising); });
}

py::array write_seasons(const Estimation& estimation, const py::array& samples,
                        const MaybeArray& weights, const MaybeArray& times, const py::array& sum) {
  const Signal signal = to_signal(estimation, 0, samples, weights, 0, times);
  const Column column = to_column(sum, 0, 0, true);
  return to_array(
      computed(1, [&](Job& /*job*/) { return estimation.write_seasons(0, signal, column); }));
}

void draw(const Estimation& estimation, const py::array& samples, const MaybeArray& weights,
          const MaybeArray& times, const py::array& mean, const py::array& sd, std::uint64_t key,
          const py::array& curves, int threads) {
  const Signal signal = to_signal(estimation, 0, samples, weights, 0, times);
  const Outputs written = to_written(mean, sd);
  std::vector<Column> rows(curves.shape(0));
  for (Index row = 0; row < size_of(rows); ++row) rows[row] = to_column(curves, row, 0, true);
  compute(threads, py::none(),
          [&](Job& job) { estimation.draw(0, signal, written, key, rows, job); });
}

py::list inclusion(const Estimation& estimation, const Array<double>& whitened, std::size_t index) {
  const Stretch stretch = estimation.whole(0, {whitened.data(), whitened.size()});
  const std::optional<Wavelets>& wavelets = estimation.model()->wavelets;
  if (!wavelets) throw py::value_error("the model has no wavelets");
  const auto levels =
      computed(1, [&](Job& /*job*/) { return wavelets->inclusion(stretch, index); });
  py::list arrays;
  for (const std::vector<float>& level : levels) arrays.append(to_array(level));
  return arrays;
}

// Each block, and the widest window that any model needs for it.
py::list blocks(const Estimation& estimation) {
  const Layout& layout = estimation.layout(0);
  py::list places;
  for (const Range block : layout.blocks) {
    const Range window = layout.window(block, Layout::kWidestHalo);
    places.append(py::make_tuple(block.begin, block.end, window.begin, window.end));
  }
  return places;
}

py::dict saved(const Model& model) {
  const Archive archive;
  model.save(archive);
  return to_dict(archive.arrays());
}

py::dict shares(const Model& model) {
  py::dict members;
  for (const auto& [name, bands] : model.blend.shares()) members[name.c_str()] = to_array(bands);
  return members;
}

}  // namespace

void bind_pipeline(py::module_& m) {
  const auto make_settings = [](const py::dict& options) { return Settings(to_archive(options)); };
  py::class_<Settings, SharedSettings>(m, "Settings")
      .def(py::init(make_settings))
      .def(py::pickle([](const Settings& s) { return to_dict(s.source.arrays()); },
                      [=](py::dict options) { return make_settings(options); }));  // NOLINT(perf*)
  py::class_<Model, SharedModel>(m, "Model")
      .def(py::init([](const Settings& settings, const py::dict& arrays) {
        return Model::load(settings, to_archive(arrays));
      }))
      .def("arrays", saved)
      .def("noise_power", [](const Model& model, double at) { return model.noise.power(at); })
      .def("shares", shares);
  py::class_<Estimation>(m, "Estimation")
      .def(py::init(&make_estimation))
      .def("run", run)
      .def("visit", visit)
      .def("conclude", conclude)
      .def("write", write_curves)
      .def("write_seasons", write_seasons)
      .def("predict", predict)
      .def("draw", draw)
      .def("inclusion", inclusion)
      .def("blocks", blocks)
      .def("model", [](const Estimation& e) { return std::const_pointer_cast<Model>(e.model()); })
      .def("notes", [](const Estimation& e) { return to_dict(e.notes()); })
      .def("state", [](const Estimation& e) { return to_dict(e.state().arrays()); })
      .def(py::pickle(
          [](const Estimation& e) {
            return py::make_tuple(std::const_pointer_cast<Settings>(e.settings()),
                                  to_dict(e.state().arrays()));
          },
          [](const py::tuple& state) {
            return Estimation::resume(state[0].cast<SharedSettings>(), to_archive(state[1]));
          }));
  m.def("estimate_rows", estimate_rows);
  m.def("compare_noise", compare_noise);
  m.def("estimate_hops", estimate_hops);
  m.attr("CAUSAL_HOP") = kCausalHop;
  m.attr("STAGES") = static_cast<int>(Stage::kDone);
}

}  // namespace cgsws
