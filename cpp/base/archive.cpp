#include "base/archive.hpp"

#include <cmath>
#include <stdexcept>

namespace cgsws {

Archive Archive::folder(const std::string& name) const {
  Archive part = *this;
  part.prefix_ += name + "/";
  return part;
}

bool Archive::has(const std::string& name) const { return arrays_->count(prefix_ + name) > 0; }

Archive::Arrays Archive::contents() const {
  Arrays found;
  for (auto item = arrays_->lower_bound(prefix_);
       item != arrays_->end() && item->first.rfind(prefix_, 0) == 0; ++item) {
    found[item->first.substr(prefix_.size())] = item->second;
  }
  return found;
}

void Archive::put_all(const Arrays& arrays) {
  for (const auto& [name, values] : arrays) put(name, values);
}

const std::vector<double>& Archive::raw(const std::string& name) const {
  require(has(name), name, "is missing");
  return arrays_->at(prefix_ + name);
}

const std::vector<double>& Archive::get(const std::string& name, Index size, double lowest,
                                        double highest) const {
  const std::vector<double>& values = raw(name);
  require(size == kAnySize || size == size_of(values), name, "has the wrong size");
  const auto in_range = [&](double value) { return lowest <= value && value <= highest; };
  require(std::all_of(values.begin(), values.end(), in_range), name, "is out of range");
  return values;
}

std::vector<float> Archive::get_floats(const std::string& name, Index size, double lowest,
                                       double highest) const {
  const std::vector<double>& values = get(name, size, lowest, highest);
  return {values.begin(), values.end()};
}

double Archive::number(const std::string& name, double lowest, double highest) const {
  return get(name, 1, lowest, highest)[0];
}

Index Archive::integer(const std::string& name, Index lowest, Index highest) const {
  const double value = number(name, static_cast<double>(lowest), static_cast<double>(highest));
  require(value == std::floor(value), name, "is not a whole number");
  return static_cast<Index>(value);
}

void Archive::require(bool condition, const std::string& name, const std::string& fault) const {
  if (!condition) throw std::invalid_argument("the array '" + prefix_ + name + "' " + fault);
}

}  // namespace cgsws
