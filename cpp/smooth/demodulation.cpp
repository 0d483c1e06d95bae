#include "smooth/demodulation.hpp"

namespace cgsws::smooth {
namespace {

constexpr double kShortestCell = 8;

// The real part of a product, without the checks for infinities that slow a loop.
double real_product(Complex a, Complex b) { return a.real() * b.real() - a.imag() * b.imag(); }

// The harmonics of one carrier, fitted in turn to what the others leave. Cells are triangles that
// overlap by half. Each side is a whole number of cycles, so that a cell sees neither the other
// harmonics nor a straight line.
class Comb {
 public:
  Comb(const Tone& tone, Values weights)
      : sum(Values::Zero(weights.size())), tone_(tone), weights_(std::move(weights)) {
    constexpr double kCellsPerSpan = 25, kFewestCells = 64;
    const auto size = static_cast<double>(sum.size());
    const double wanted = std::min(tone.span / kCellsPerSpan, size / kFewestCells);
    const double least = std::min(kShortestCell, size / 4), f = tone.frequency;
    found = {f, std::max(std::round(wanted * f), std::ceil(least * f)) / f};
    coverage_ = detuning_ = Values::Zero(static_cast<Index>((size - 1) / found.width) + 2);
    for_each([&](Index j, Index k, double share) {
      coverage_[j] += (1 - share) * weights_[k], coverage_[j + 1] += share * weights_[k];
    });
    make_carrier();
  }

  // Moves the carrier to the frequency of the strongest harmonic, with which all of them wander.
  void retune() {
    const Values turns = turns_of_strongest();
    detuning_.head(turns.size()) += turns;
    double phase = 0;
    for (Index j = 0; j < turns.size(); ++j) {
      const Complex back = std::polar(1.0, phase -= turns[j]);
      Complex own = 1;
      for (Envelope& envelope : found.envelopes)
        if (own *= back; !envelope.empty()) envelope.values[j + 1] *= own;
    }
    make_carrier();
    sum.setZero();
    Phasors wave = carrier_;
    for (const Envelope& envelope : found.envelopes) {
      if (!envelope.empty()) add(envelope.values, wave);
      wave *= carrier_;
    }
  }

  // Up to the Nyquist frequency, or a run of absent harmonics. Returns whether the fit has settled.
  bool sweep(const Values& samples, bool trial) {
    constexpr Index kMostAbsent = 8;
    constexpr double kSettled = 0.01;  // the fit's move, as a share of the power that is left
    const Values before = sum;
    // Beside a gap or an end, a cell would see the slow part.
    const Values level = samples - local_mean(samples - sum, weights_, found.width);
    const Index most = std::min(tone_.harmonics, static_cast<Index>(0.500001 / tone_.frequency));
    Phasors wave = carrier_;
    for (Index k = 0, absent = 0; k < most; ++k, wave *= carrier_) {
      if (k == size_of(found.envelopes) && absent >= kMostAbsent) break;
      if (k == size_of(found.envelopes)) found.envelopes.emplace_back();
      refit(k + 1, wave, level, trial);
      absent = found.envelopes[k].empty() ? absent + 1 : 0;
    }
    return (weights_ * ((sum - before).square() - kSettled * (level - sum).square())).sum() < 0;
  }

  Harmonics found;
  Values sum;  // of the harmonics, at each sample

 private:
  // Calls visit(j, k, share) for each sample k, which lies that share of the way from cell j on.
  template <class Visit>
  void for_each(const Visit& visit) const {
    const double step = 1 / found.width;
    for (Index j = 0, k = 0; k < sum.size(); ++j) {
      const auto next = static_cast<Index>(std::ceil(static_cast<double>(j + 1) * found.width));
      const Index end = j + 2 < coverage_.size() ? std::min(next, sum.size()) : sum.size();
      for (; k < end; ++k) visit(j, k, static_cast<double>(k) * step - static_cast<double>(j));
    }
  }

  void make_carrier() {
    carrier_.resize(sum.size());
    Complex wave = 1, turn = 1;
    double phase = 0;
    Index cell = -1;
    for_each([&](Index j, Index k, double share) {
      if (std::exchange(cell, j) != j) {
        const double cycles = std::fmod(tone_.frequency * static_cast<double>(k), 1);
        wave = std::polar(1.0, kTurn * cycles + phase + share * detuning_[j]);
        turn = std::polar(1.0, kTurn * tone_.frequency + detuning_[j] / found.width);
        phase += detuning_[j];
      }
      carrier_[k] = std::exchange(wave, wave * turn);
    });
  }

  void add(const Phasors& envelope, const Phasors& wave) {
    for_each([&](Index j, Index k, double share) {
      sum[k] += real_product(envelope[j] + share * (envelope[j + 1] - envelope[j]), wave[k]);
    });
  }

  // As phases of the carrier, from each cell to the next.
  [[nodiscard]] Values turns_of_strongest() const {
    const Envelope& strongest = found.strongest();
    const Index count = coverage_.size() - 1;
    const Phasors turns = strongest.values.tail(count) * strongest.values.head(count).conjugate();
    const double half = std::min(2 * tone_.span / found.width, static_cast<double>(count)) + 1;
    const Values real = local_mean(turns.real(), coverage_.head(count), half),
                 imaginary = local_mean(turns.imag(), coverage_.head(count), half);
    return imaginary.binaryExpr(real, [](double y, double x) { return std::atan2(y, x); }) /
           static_cast<double>(&strongest - found.envelopes.data() + 1);
  }

  void refit(Index order, const Phasors& wave, const Values& level, bool trial) {
    Phasors measured = Phasors::Zero(coverage_.size());
    for_each([&](Index j, Index k, double share) {
      const Complex product = weights_[k] * (level[k] - sum[k]) * std::conj(wave[k]);
      measured[j] += (1 - share) * product, measured[j + 1] += share * product;
    });
    // At the Nyquist frequency, a tone's two halves fall together.
    const double apart = 1 - 2 * static_cast<double>(order) * tone_.frequency;
    measured *= (apart * tone_.span < 1.5 ? 1 : 2) / (coverage_ + kTiny);
    Envelope& envelope = found.envelopes[order - 1];
    const bool was_absent = envelope.empty();
    Phasors change = Phasors::Zero(measured.size());
    if (!was_absent) change -= envelope.values;
    envelope = smooth_envelope(measured - change, coverage_, kTurn * found.width / tone_.span,
                               tone_.noise, trial || (order == 1 && tone_.noise == 0));
    envelope.values *= (tone_.largest * tone_.largest / (envelope.values.abs2() + kTiny)).min(1.0);
    if (!envelope.empty()) change += envelope.values;
    if (!was_absent || !envelope.empty()) add(change, wave);
  }

  Tone tone_;
  Values weights_, coverage_;
  Values detuning_;  // the carrier's extra phase from each cell to the next
  Phasors carrier_;
};

// A stretch that is held for half a cycle has no tone, and would pass for the quietest.
Values weights_of(Span<double> samples, Span<const float> precisions, double cycle) {
  Values weights = 1 - Values::Map(samples.data(), samples.size()).isNaN().cast<double>();
  if (!precisions.empty())
    weights *= Eigen::ArrayXf::Map(precisions.data(), samples.size()).cast<double>();
  const auto is_held = [&](Index k) { return samples[k] == samples[k - 1]; };
  for (const Range run : runs_of({1, samples.size()}, is_held))
    if (static_cast<double>(run.size()) >= std::max(cycle / 2, kShortestCell))
      weights.segment(run.begin - 1, run.size() + 1).setZero();
  return weights;
}

}  // namespace

const Envelope& Harmonics::strongest() const {
  return *std::max_element(envelopes.begin(), envelopes.end(),
                           [](auto& a, auto& b) { return a.power < b.power; });
}

// Between two cells, the envelopes are straight lines, so two polynomials in the carrier serve.
Estimate Harmonics::at(const Values& places, int derivative) const {
  Estimate estimate{Values::Zero(places.size()), Values::Zero(places.size())};
  if (strongest().empty()) return estimate;
  const auto last = static_cast<double>(strongest().values.size() - 1);
  const Values cells = places / width;
  Phasors starts = Phasors::Zero(size_of(envelopes) + 1), rises = starts;
  for (Index first = 0, end = 1; first < places.size(); first = end++) {
    const double inside = std::clamp(cells[first], 0.0, last),
                 beyond = std::abs(cells[first] - inside);
    const double cell = std::floor(std::min(inside, last - 1));
    while (beyond == 0 && end < places.size() && cells[end] < cell + 1) ++end;
    const auto j = static_cast<Index>(cell);
    Eigen::Array2d variances = Eigen::Array2d::Zero();
    for (Index k = 1; k < starts.size(); ++k) {
      const Envelope& envelope = envelopes[k - 1];
      if (envelope.empty()) continue;
      const Complex pace(0, kTurn * frequency * static_cast<double>(k)),
          factor = std::pow(pace, derivative);
      const double kept = beyond > 0 ? std::pow(envelope.kept, beyond) : 1;
      rises[k] = kept * factor * (envelope.values[j + 1] - envelope.values[j]);
      starts[k] = kept * factor * envelope.values[j];
      if (beyond == 0 && derivative > 0) starts[k] += derivative / width * rises[k] / pace;
      variances += std::norm(factor) * envelope.power / 2 *
                   (1 - kept * kept * (1 - envelope.doubts.segment<2>(j)));
    }
    const auto run = Eigen::seq(first, end - 1);
    const Values shares = cells(run).max(0.0).min(last) - cell;
    const Eigen::ArrayX2d waves = waves_at(frequency * places(run));
    estimate.mean(run) = polynomial_at(starts, waves) + shares * polynomial_at(rises, waves);
    estimate.variance(run) = variances[0] + shares * (variances[1] - variances[0]);
  }
  return estimate;
}

Harmonics subtract(const Tone& tone, Span<double> samples, Span<const float> precisions) {
  constexpr int kMostSweeps = 8;
  if (static_cast<double>(samples.size()) < tone.fewest_samples() || tone.frequency > 0.5)
    return {};
  auto values = Values::Map(samples.data(), samples.size());
  const Values weights = weights_of(samples, precisions, 1 / tone.frequency);
  const double unit = (weights > 0).select(values, -HUGE_VAL).maxCoeff() / 2 -
                      (weights > 0).select(values, HUGE_VAL).minCoeff() / 2;
  if (!(unit > 0)) return {};
  const Values scaled = (weights > 0).select(values / unit, 0);
  Tone in_units = tone;
  in_units.largest /= unit, in_units.noise = tone.noise / unit / unit;
  const bool is_hum = tone.noise == 0;
  Comb comb(in_units, weights);
  std::vector<Envelope>& envelopes = comb.found.envelopes;
  comb.sweep(scaled, is_hum);
  for (int round = 0; round < kMostSweeps && !comb.found.strongest().empty(); ++round) {
    if (is_hum) comb.retune();
    if (comb.sweep(scaled, is_hum)) break;
  }
  if (std::any_of(envelopes.begin(), envelopes.end(), [](auto& e) { return e.is_on_trial; }))
    comb.sweep(scaled, false);
  values -= (weights > 0).select(unit * comb.sum, 0);
  for (Envelope& envelope : envelopes) envelope.values *= unit, envelope.power *= unit * unit;
  return comb.found;
}

}  // namespace cgsws::smooth
