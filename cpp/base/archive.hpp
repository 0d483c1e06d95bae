// Named arrays of numbers: the form in which whatever was learnt is saved.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/span.hpp"

namespace cgsws {

// Copies share their arrays. Reading throws std::invalid_argument, naming the array, where it is
// absent, has another size or holds a value out of range, so a loader can trust what it gets.
class Archive {
 public:
  using Arrays = std::map<std::string, std::vector<double>>;
  static constexpr Index kAnySize = -1;
  static constexpr double kLargestFloat = 1e38, kLargestDouble = 1.79e308;

  explicit Archive(Arrays arrays = {}) : arrays_(std::make_shared<Arrays>(std::move(arrays))) {}

  // The part whose names begin with "name/".
  [[nodiscard]] Archive folder(const std::string& name) const;
  [[nodiscard]] const Arrays& arrays() const { return *arrays_; }
  [[nodiscard]] bool has(const std::string& name) const;

  // The arrays of this part, by their names within it; and the way to put such arrays in.
  [[nodiscard]] Arrays contents() const;
  void put_all(const Arrays& arrays);

  template <class Container>
  void put(const std::string& name, const Container& values) {
    (*arrays_)[prefix_ + name].assign(std::begin(values), std::end(values));
  }
  void put_number(const std::string& name, double value) { (*arrays_)[prefix_ + name] = {value}; }

  [[nodiscard]] const std::vector<double>& get(const std::string& name, Index size = kAnySize,
                                               double lowest = -kLargestFloat,
                                               double highest = kLargestFloat) const;
  [[nodiscard]] std::vector<float> get_floats(const std::string& name, Index size = kAnySize,
                                              double lowest = -kLargestFloat,
                                              double highest = kLargestFloat) const;
  // Unchecked, so NaN is allowed: for what never leaves the running program.
  [[nodiscard]] const std::vector<double>& raw(const std::string& name) const;
  [[nodiscard]] double number(const std::string& name, double lowest, double highest) const;
  [[nodiscard]] Index integer(const std::string& name, Index lowest, Index highest) const;

  // For a loader's own checks.
  void require(bool condition, const std::string& name, const std::string& fault) const;

 private:
  std::shared_ptr<Arrays> arrays_;
  std::string prefix_;
};

}  // namespace cgsws
