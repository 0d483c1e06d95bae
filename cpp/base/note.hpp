// A doubt about a result. Python finds the words.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace cgsws {

// Each doubt's name, with the numbers that its text needs.
using Notes = std::map<std::string, std::vector<double>>;

}  // namespace cgsws
