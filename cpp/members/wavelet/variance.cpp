// The posterior's spread: its variance, draws, and the chance that a coefficient is signal.
//
// A draw takes a wavelet by its weight, one of its shifts, and then each coefficient from its
// posterior. So its variance is a weighted sum of the coefficients' variances times their squared
// wavelets, and needs no draws.
#include "base/variates.hpp"
#include "kernels/dispatch.hpp"
#include "members/wavelet/wavelets.hpp"

namespace cgsws {
namespace {

// A variance per sample, as a sum of grids whose cells are 1, 2, 4, ... samples wide.
class Pyramid {
 public:
  explicit Pyramid(Index length) : length_(length) {}

  // What coefficients in the places of `band` give, averaged over the shifts. `covariances` holds
  // the planes of their entries.
  void add(const Wavelet& wavelet, const Transform& transform, const Band& band, Pass pass,
           const float* covariances, float weight) {
    const auto [kernel, factor] = wavelet.squared_shape(band.level, pass);
    const int octave = grid_octave(band.level);
    const Index cell = Index{1} << octave, stride = Index{1} << (band.level - octave);
    const Index cells = divide_up(length_, cell), rows = band.values.rows,
                count = band.values.count;
    const Index width = cells + kernel.count - 1;
    std::vector<float> impulses(kernel.parts * width);
    for (Index row = 0; row < rows; ++row) {
      const Index first_sample =
          transform.shift(band.level, row) - wavelet.lead() * ((Index{1} << band.level) - 1);
      const Index first =
          band.span.begin * stride + ((first_sample + cell / 2) >> octave) + kernel.count - 1;
      const Range used = Range{divide_up(std::max<Index>(-first, 0), stride),
                               divide_up(std::max<Index>(width - first, 0), stride)}
                             .within({0, count});
      for (Index entry = 0; entry < kernel.parts; ++entry) {
        const float* source = covariances + (entry * rows + row) * count;
        for (Index k = used.begin; k < used.end; ++k) {
          impulses[entry * width + first + k * stride] += source[k];
        }
      }
    }
    Buffer<float> spread(cells);
    active_kernels().correlate({impulses.data(), kernel.parts, 1, width}, kernel, spread.data());
    std::vector<float>& sum = grid(octave);
    weight *= factor / static_cast<float>(rows);
    for (Index k = 0; k < cells; ++k) sum[k] += weight * spread[k];
  }

  // Interpolates each grid linearly onto the next finer one.
  void collapse(Span<float> variance) {
    for (grid(0); grids_.size() > 1; grids_.pop_back()) {
      const std::vector<float>& coarse = grids_.back();
      std::vector<float>& fine = grids_[grids_.size() - 2];
      const Index last = size_of(coarse) - 1;
      fine[0] += coarse[0];
      for (Index k = 0; k < last; ++k) {
        fine[2 * k + 1] += 0.75F * coarse[k] + 0.25F * coarse[k + 1];
        fine[2 * k + 2] += 0.25F * coarse[k] + 0.75F * coarse[k + 1];
      }
      if (size_of(fine) % 2 == 0) fine.back() += coarse[last];
    }
    for (Index k = 0; k < length_; ++k) variance[k] = std::max(grids_[0][k], 0.0F);
  }

 private:
  std::vector<float>& grid(int octave) {
    while (size_of(grids_) <= octave) {
      grids_.emplace_back(divide_up(length_, Index{1} << grids_.size()));
    }
    return grids_[octave];
  }

  Index length_;
  std::vector<std::vector<float>> grids_;
};

// The chance of signal, and then the planes of the covariance's entries.
Buffer<float> moments_of(const Rule& rule, const Band& band) {
  Buffer<float> moments(2 * band.size());
  active_kernels().moments(rule, band.view(), moments.data());
  return moments;
}

// The scaling coefficients are kept whole, so they are as uncertain as their noise.
Buffer<float> scaling_covariances(const Wavelet& wavelet, const Band& last) {
  const Matrix& root = wavelet.root(last.level, Pass::kLow);
  const Matrix covariance = root * root.transpose();
  Buffer<float> planes;
  for (int e = 0; e < 2 * wavelet.dims() - 1; ++e) {
    planes.insert(planes.end(), last.values.rows * last.values.count,
                  static_cast<float>(covariance(e / 2, (e + 1) / 2)));
  }
  return planes;
}

Buffer<float> draw_scaling(const Wavelet& wavelet, const Band& last, Random& random) {
  Buffer<float> values(last.size());
  for (Index k = 0; k < last.values.count; ++k) {
    const Vector noise =
        wavelet.root(last.level, Pass::kLow) * Vector{random.normal(), random.normal()};
    for (Index part = 0; part < last.values.parts; ++part) {
      values[part * last.values.count + k] = static_cast<float>(noise[part]);
    }
  }
  return values;
}

}  // namespace

void Wavelets::variance(const Stretch& stretch, Span<float> variance) const {
  const PaddedSamples padded(stretch.samples, stretch.periodic);
  Pyramid pyramid(padded.length());
  Stretch thinned = stretch;  // a variance gains less from more shifts than a mean does
  thinned.is_minor = stretch.is_minor || !stretch.has_rest;
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    if (weights_[i] == 0) continue;
    const Wavelet& wavelet = *settings_.wavelets[i];
    const auto weight = static_cast<float>(weights_[i]);
    const Transform transform(wavelet, padded, depth(stretch), shifts(i, thinned));
    for_each_rule(i, stretch, transform, [&](const Band& band, const Rule& own) {
      const Buffer<float> moments = moments_of(own, band);
      pyramid.add(wavelet, transform, band, Pass::kHigh,
                  moments.data() + band.size() / band.values.parts, weight);
    });
    if (!stretch.has_rest) continue;
    const Band& last = transform.bands().back();
    pyramid.add(wavelet, transform, last, Pass::kLow, scaling_covariances(wavelet, last).data(),
                weight);
  }
  pyramid.collapse(variance);
}

void Wavelets::draw(const Stretch& stretch, Index count, std::uint64_t key, Job& job,
                    const std::function<void(Index, Span<const float>)>& take) const {
  const PaddedSamples padded(stretch.samples, stretch.periodic);
  job.for_each(count, [&](Index number, Job& /*part*/) {
    Random random = Random(key).child(number);
    std::size_t i = 0;
    for (double left = random.uniform(); i + 1 < weights_.size() && left >= weights_[i]; ++i) {
      left -= weights_[i];
    }
    const Wavelet& wavelet = *settings_.wavelets[i];
    const std::vector<Index> all = shifts(i, stretch);
    Transform transform(wavelet, padded, depth(stretch), {all[random.bits() % all.size()]});
    for_each_rule(i, stretch, transform, [&](const Band& band, const Rule& own) {
      heed_stop();
      active_kernels().deviate(own, band.view(), random.bits(), band.values.data);
    });
    Buffer<float> curve(padded.length());
    transform.invert(curve, draw_scaling(wavelet, transform.bands().back(), random).data());
    take(number, curve);
  });
}

std::vector<std::vector<float>> Wavelets::inclusion(const Stretch& stretch,
                                                    std::size_t wavelet) const {
  const PaddedSamples padded(stretch.samples, stretch.periodic);
  const Transform transform(*settings_.wavelets.at(wavelet), padded, depth(stretch), {0});
  std::vector<std::vector<float>> levels(transform.bands().size());
  for_each_rule(wavelet, stretch, transform, [&](const Band& band, const Rule& own) {
    const Buffer<float> moments = moments_of(own, band);
    levels[band.level - 1].assign(moments.begin() + band.owned.begin,
                                  moments.begin() + band.owned.end);
  });
  return levels;
}

}  // namespace cgsws
